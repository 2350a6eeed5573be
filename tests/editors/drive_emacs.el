;;; Uses Emacs as a person would, and writes what it shows to seen.json. -*- lexical-binding: t -*-

(setq eglot-connect-timeout 120
      eglot-sync-connect t
      jsonrpc-default-request-timeout 120)

;; Older versions of jsonrpc have no variable for this, and give a request ten seconds.
(dolist (function '(jsonrpc-request jsonrpc-async-request))
  (advice-add function :filter-args (lambda (arguments) (append arguments '(:timeout 120)))))

(defun wait-for (what look)
  (let ((deadline (+ (float-time) 120))
        found)
    (while (not (setq found (funcall look)))
      (when (> (float-time) deadline)
        (error "Never saw %s" what))
      (accept-process-output nil 0.02))
    found))

(defun visit (file)
  (find-file file)
  ;; Batch mode has no command loop to run this.
  (run-hooks 'post-command-hook)
  (wait-for "the server" #'eglot-managed-p))

(defun see-diagnostic ()
  (visit "faulty.lt")
  (flymake-start)
  (let ((first (car (wait-for "a diagnostic" #'flymake-diagnostics))))
    (goto-char (flymake-diagnostic-beg first))
    (list :line (1- (line-number-at-pos))
          :column (current-column)
          :text (flymake-diagnostic-text first))))

(defun see-hover ()
  (visit "shop.gt")
  (search-forward "Sell")
  (let (shown)
    (eglot-hover-eldoc-function (lambda (text &rest _) (setq shown text)))
    (wait-for "a hover" (lambda () shown))))

(defun run-code-action ()
  (visit "shop.lt")
  (let ((last-nonmenu-event ?\r)
        (completing-read-function (lambda (&rest _) "Insert synthesised global type")))
    (call-interactively #'eglot-code-actions))
  (wait-for "the edit" #'buffer-modified-p)
  (save-buffer))

(let ((seen (list :diagnostic (see-diagnostic) :hover (see-hover))))
  (run-code-action)
  (write-region (json-encode seen) nil "seen.json"))
