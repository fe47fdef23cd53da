//! Files of one crate that use each other in a circle.
//!
//! A file uses the one that defines what it names, through any re-exports. Method calls name no
//! file, so they are not followed.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::iter::Peekable;

use anyhow::{Result, anyhow, bail};
use proc_macro2::{TokenStream, TokenTree, token_stream};

use crate::workspace::Workspace;

/// The folders that are free of circles, and must stay so.
const FOLDERS: &[&str] = &[
    "gdml-desc/src",
    "gdml-io/src",
    "gdml-learn/src",
    "gdml-perm/src",
    "gdml-predict/src",
    "gdml-py/src",
    "xtask/src/bench",
];

/// The segments of a path. That of a module begins with `crate`.
type Path = Vec<String>;

pub(super) fn check(workspace: &Workspace) -> Result<()> {
    for folder in FOLDERS {
        let (member, _) = folder.split_once("/src").expect("sources lie in src");
        let root = format!("{member}/src/");
        let mut modules = Modules::default();
        for file in workspace.files(&[&format!("{folder}/*.rs")])? {
            modules.add(&file[root.len()..], &fs::read_to_string(workspace.root.join(&file))?)?;
        }
        if let Some(circle) = modules.circle() {
            bail!("files of {root} use each other in a circle: {}", circle.join(" -> "));
        }
    }
    Ok(())
}

#[derive(Default)]
struct Modules(BTreeMap<Path, Module>);

#[derive(Default)]
struct Module {
    file: String,
    /// What each `use` brings in, by its name here.
    imports: BTreeMap<String, Path>,
    /// The paths in its code, and those of its private `use`s.
    mentions: BTreeSet<Path>,
}

impl Modules {
    /// `file` is relative to `src`.
    fn add(&mut self, file: &str, text: &str) -> Result<()> {
        let parts = file.trim_end_matches(".rs").split('/');
        let parts = parts.filter(|part| !["lib", "main", "mod"].contains(part));
        let mut module = Module { file: file.into(), ..Module::default() };
        module.scan(text.parse().map_err(|error| anyhow!("{file}: {error}"))?);
        self.0.insert(["crate"].into_iter().chain(parts).map(Into::into).collect(), module);
        Ok(())
    }

    /// The module that defines what `path` means in `module`. Foreign names stay in `module`.
    fn resolve(&self, module: &[String], path: &[String]) -> Path {
        let Some((first, rest)) = path.split_first() else { return module.to_vec() };
        let child = [module, &path[..1]].concat();
        let import = self.0.get(module).and_then(|it| it.imports.get(first));
        match (first.as_str(), import) {
            ("crate", _) => self.resolve(&module[..1], rest),
            ("super", _) => self.resolve(&module[..module.len() - 1], rest),
            ("self", _) => self.resolve(module, rest),
            _ if self.0.contains_key(&child) => self.resolve(&child, rest),
            (_, Some(import)) if import[0] != *first => {
                self.resolve(module, &[import, rest].concat())
            }
            _ => module.to_vec(),
        }
    }

    fn used_by(&self, path: &Path) -> BTreeSet<Path> {
        let Module { imports, mentions, .. } = &self.0[path];
        // A lone word that is not imported is a local name, even if a module has it too.
        let mentions = mentions.iter().filter(|it| it.len() > 1 || imports.contains_key(&it[0]));
        let used = mentions.map(|mention| self.resolve(path, mention));
        used.filter(|used| used != path && self.0.contains_key(used)).collect()
    }

    /// The files along one circle, with the first again at the end.
    fn circle(&self) -> Option<Vec<&str>> {
        let mut uses = BTreeMap::from_iter(self.0.keys().map(|path| (path, self.used_by(path))));
        // Once the modules that use no other are peeled off, every way on ends in a circle.
        while let Some((&leaf, _)) = uses.iter().find(|(_, used)| used.is_empty()) {
            uses.remove(leaf);
            uses.values_mut().for_each(|used| _ = used.remove(leaf));
        }
        let mut way = vec![*uses.keys().next()?];
        loop {
            let next = uses[way[way.len() - 1]].first()?;
            let start = way.iter().position(|&earlier| earlier == next);
            way.push(next);
            if let Some(start) = start {
                return Some(way[start..].iter().map(|&path| &*self.0[path].file).collect());
            }
        }
    }
}

impl Module {
    fn scan(&mut self, code: TokenStream) {
        let mut tokens = code.into_iter().peekable();
        let mut is_public = false;
        while let Some(token) = tokens.next() {
            match token {
                TokenTree::Ident(word) if word == "pub" => {
                    tokens.next_if(|scope| matches!(scope, TokenTree::Group(_)));
                    is_public = true;
                    continue;
                }
                // A declaration, or a module of tests.
                TokenTree::Ident(word) if word == "mod" => _ = tokens.nth(1),
                TokenTree::Ident(word) if word == "use" => {
                    let tree = tokens.by_ref().take_while(|token| !is_mark(token, ';'));
                    self.import(&[], &Vec::from_iter(tree), is_public);
                }
                TokenTree::Ident(word) => {
                    let mut path = vec![word.to_string()];
                    while let Some(next) = segment_after(&mut tokens) {
                        path.push(next);
                    }
                    self.mentions.insert(path);
                }
                TokenTree::Group(group) => self.scan(group.stream()),
                _ => {}
            }
            is_public = false;
        }
    }

    fn import(&mut self, prefix: &[String], trees: &[TokenTree], is_public: bool) {
        for tree in trees.split(|token| is_mark(token, ',')) {
            let words = tree.iter().filter(|token| matches!(token, TokenTree::Ident(_)));
            let words = Vec::from_iter(words.map(ToString::to_string));
            let segments = words.iter().take_while(|word| *word != "as");
            let path =
                Vec::from_iter(prefix.iter().chain(segments).filter(|it| *it != "self").cloned());
            if let Some(TokenTree::Group(group)) = tree.last() {
                self.import(&path, &Vec::from_iter(group.stream()), is_public);
            } else if let Some(last) = words.last() {
                let name = path.last().filter(|_| last == "self").unwrap_or(last).clone();
                self.mentions.extend((!is_public).then(|| path.clone()));
                self.imports.insert(name, path);
            }
        }
    }
}

fn is_mark(token: &TokenTree, mark: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == mark)
}

/// Takes `::name`, if that comes next.
fn segment_after(tokens: &mut Peekable<token_stream::IntoIter>) -> Option<String> {
    tokens.next_if(|token| is_mark(token, ':'))?;
    tokens.next_if(|token| is_mark(token, ':'))?;
    tokens.next_if(|token| matches!(token, TokenTree::Ident(_))).map(|word| word.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A circle of a small crate, whose record's file holds this code.
    fn circle_with(record: &str) -> Option<String> {
        let mut modules = Modules::default();
        for (file, text) in [
            ("lib.rs", "mod npz; mod record; pub use npz::read; pub use record::Record;"),
            ("npz/mod.rs", "mod archive; pub use self::archive::{read, Archive as Zip};"),
            ("npz/archive.rs", "use anyhow::anyhow; use crate::Record; fn read() { anyhow!() }"),
            ("record.rs", record),
        ] {
            modules.add(file, text).unwrap();
        }
        modules.circle().map(|circle| circle.join(" "))
    }

    #[test]
    fn a_circle_is_found_through_re_exports_and_in_any_spelling() {
        for code in [
            "use crate::read;",
            "use super::{npz::{Zip as _}};",
            "fn f() { let x: crate::npz::Zip; }",
            "use crate::npz::{self}; fn f() { npz::read() }",
            "pub(crate) use crate::read; fn f() { read() }",
        ] {
            let circle = circle_with(code).unwrap_or_default();
            assert_eq!(circle, "npz/archive.rs record.rs npz/archive.rs", "{code}");
        }
    }

    #[test]
    fn comments_texts_tests_and_re_exports_use_nothing() {
        for code in [
            "/// [crate::read]\nfn f() { \"crate::read\"; }",
            "mod tests { use crate::read; }",
            "pub use crate::read; pub(in crate::npz::archive) fn f() {}",
        ] {
            assert_eq!(circle_with(code), None, "{code}");
        }
    }
}
