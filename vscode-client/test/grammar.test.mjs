// The TextMate grammars, run by the tokeniser that VS Code uses.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";

await oniguruma.loadWASM(readFileSync("node_modules/vscode-oniguruma/release/onig.wasm"));
const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));
const { grammars } = readJson("package.json").contributes;
const registry = new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async (scope) => readJson(grammars.find((it) => it.scopeName === scope).path),
});

/** Each coloured piece of `text`, as "piece=the last word of its scope". */
async function colours(language, text) {
  const grammar = await registry.loadGrammar(`source.chorister.${language}`);
  let state = textmate.INITIAL;
  return text.split("\n").flatMap((line) => {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    state = ruleStack;
    return tokens
      .filter(({ scopes }) => scopes.length > 1 && !scopes.at(-1).startsWith("punctuation"))
      .map((it) => `${line.slice(it.startIndex, it.endIndex)}=${it.scopes.at(-1).split(".").at(-2)}`);
  });
}

const CASES = [
  ["lt", "A[ a!x . Rest ]", "A=participant a=channel !=action x=sort Rest=function"],
  ["lt", "q!end . end", "q=channel !=action end=sort end=end"],
  ["lt", "q?250 . 0", "q=channel ?=action 250=sort 0=end"],
  ["lt", "a!f(x,y)(+)b!", "a=channel !=action f(x,y)=sort (+)=choice b=channel !=action"],
  ["lt", "end'!x ⊕ récord?", "end'=channel !=action x=sort ⊕=choice récord=channel ?=action"],
  ["lt", "q : [end, /*c*/ _]", "q=channel end=sort /*=block c=block */=block _=sort"],
  ["lt", "μX. record", "μ=recursion X=function record=function"],
  ["lt", "local P // a!x", "local=definition P=function // a!x=double-slash"],
  ["lt", "protocol P A -> B", "protocol=definition P=function A=participant ->=arrow B=participant"],
  ["lt", "select (a?x) ; select (+) select", "select=select a=channel ?=action x=sort ;=operator select=function (+)=choice select=function"],
  ["lt", "select[ shared!select(id: int) ]", "select=participant shared=channel !=action select(id: int)=sort"],
  ["lt", "a, b : shared A : pipelined", "a=channel b=channel shared=declaration A=participant pipelined=declaration"],
  ["gt", "A : service A -> B : service", "A=participant service=declaration A=participant ->=arrow B=participant service=channel"],
  ["gt", "a : [e] s -> * : a<f(n: int)>", "a=channel e=sort s=participant ->=arrow *=queued a=channel f(n: int)=sort"],
  ["gt", "* → r : a⟨e⟩", "*=queued →=arrow r=participant a=channel e=sort"],
  ["gt", "s->r:a<end>;X", "s=participant ->=arrow r=participant a=channel end=sort ;=operator X=function"],
  ["gt", 'import "a//b.gt"', 'import=import "a//b.gt"=double'],
  ["gt", "/*\nend*/ end", "/*=block end=block */=block end=end"],
  ["lt", "const N = M * 2\nend", "const=definition N=constant M=value *=operator 2=numeric end=end"],
  ["lt", "W[i in 1..N][ P(i, 0) ]", "W=participant i=value in=flow 1=numeric ..=operator N=value P=function i=value 0=numeric"],
  ["lt", "W[1][ a[i]!v[t](id) ]", "W=participant 1=numeric a=channel i=value !=action v=sort t=value (id)=sort"],
  ["lt", "@B?* . !tick", "@B=participant ?=action *=sort !=action tick=sort"],
  ["lt", "if (i != 0) a! else !t", "if=flow i=value !==operator 0=numeric a=channel !=action else=flow !=action t=sort"],
  ["lt", "const[ if!for . else?par ]", "const=participant if=channel !=action for=sort else=channel ?=action par=sort"],
  ["lt", "local P(n) = end", "local=definition P=function n=value ==operator end=end"],
  ["lt", "* : holds 2 W[1] : crashes", "*=channel holds=declaration 2=numeric W=participant 1=numeric crashes=declaration"],
  ["lt", "assert never (A at P and B did @A?x)", "assert never=flow A=participant at=flow P=function and=flow B=participant did=flow @A=participant ?=action x=sort"],
  ["gt", "par (i in 1..N) A -> W[i] : <x>", "par=flow i=value in=flow 1=numeric ..=operator N=value A=participant ->=arrow W=participant i=value x=sort"],
  ["gt", "select (A -> * : @B<x>)", "select=select A=participant ->=arrow *=queued @B=participant x=sort"],
  ["gt", "A -> B : [x]", "A=participant B=participant x=sort"],
];

for (const [language, text, expected] of CASES) {
  test(`${language}: ${text}`, async () => {
    assert.equal((await colours(language, text)).join(" "), expected);
  });
}
