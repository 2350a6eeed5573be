-- Uses Neovim as a person would, and writes what it shows to seen.json.
local function wait_for(what, look)
  local found
  local came = vim.wait(120000, function()
    found = look()
    return found ~= nil
  end, 20)
  assert(came, "never saw " .. what)
  return found
end

local function text_of(buffer)
  return table.concat(vim.api.nvim_buf_get_lines(buffer, 0, -1, false), "\n")
end

local function edit(file)
  vim.cmd("edit " .. file)
  wait_for("the server", function()
    return next(vim.lsp.buf_get_clients(0))
  end)
end

local function diagnostic()
  edit("faulty.lt")
  local first = wait_for("a diagnostic", function()
    return vim.diagnostic.get(0)[1]
  end)
  return { line = first.lnum, column = first.col, text = first.code .. ": " .. first.message }
end

local function hover()
  edit("shop.gt")
  vim.fn.search("Seller")
  vim.lsp.buf.hover()
  return wait_for("a hover", function()
    for _, window in ipairs(vim.api.nvim_list_wins()) do
      if vim.api.nvim_win_get_config(window).relative ~= "" then
        return text_of(vim.api.nvim_win_get_buf(window))
      end
    end
  end)
end

local function code_action()
  edit("shop.lt")
  vim.ui.select = function(items, options, choose)
    for _, item in ipairs(items) do
      if options.format_item(item) == "Insert synthesised global type" then
        return choose(item)
      end
    end
  end
  vim.lsp.buf.code_action()
  wait_for("the edit", function()
    return vim.bo.modified or nil
  end)
  vim.cmd("write")
end

local ok, failure = pcall(function()
  local seen = { diagnostic = diagnostic(), hover = hover() }
  code_action()
  vim.fn.writefile({ vim.fn.json_encode(seen) }, "seen.json")
end)
if not ok then
  io.stderr:write(tostring(failure))
end
vim.cmd(ok and "qall!" or "cquit")
