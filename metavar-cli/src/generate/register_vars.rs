//! Finds the metavars that only pick registers.
//!
//! This reading of the text is a guess, since a macro can hide anything. The proof is clang's: the
//! body is compiled with each such metavar as a type that only `get` and `set` accept.

use metavar_spec::{Domain, Generator};

use super::tokens::{self, Token};

/// Their indexes. There are none if the body also picks a register in any other way.
pub(crate) fn register_vars(generator: &Generator) -> Vec<usize> {
    let tokens = tokens::split(&generator.body.text);
    let is_access = |&at: &usize| matches!(tokens[at].text, "get" | "set");
    let picks: Option<Vec<_>> = (0..tokens.len())
        .filter(is_access)
        .map(|at| lone_argument(&tokens, at))
        .collect();
    let picks = picks.unwrap_or_default();
    let only_picks = |&index: &usize| {
        let var = &generator.vars[index];
        let mentions = || (0..tokens.len()).filter(|&at| tokens[at].text == var.name);
        let is_integer = matches!(var.domain, Domain::Range { .. } | Domain::List(_));
        is_integer && mentions().next().is_some() && mentions().all(|at| picks.contains(&at))
    };
    let vars: Vec<_> = (0..generator.vars.len()).filter(only_picks).collect();
    let is_covered = |&at: &usize| {
        vars.iter()
            .any(|&var| generator.vars[var].name == tokens[at].text)
    };
    if picks.iter().all(is_covered) {
        vars
    } else {
        Vec::new()
    }
}

/// Where the first argument of the call at `name` stands, if it is one token.
fn lone_argument(tokens: &[Token<'_>], name: usize) -> Option<usize> {
    let mut angles = 0;
    let open = name
        + tokens[name..].iter().position(|token| {
            angles += i32::from(token.text == "<") - i32::from(token.text == ">");
            angles == 0 && token.text == "("
        })?;
    matches!(tokens.get(open + 2)?.text, "," | ")").then_some(open + 1)
}
