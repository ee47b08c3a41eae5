//! Imports go down the diagram in `lib.rs`, which `docs/architecture.md` repeats.

use std::path::Path;

/// The top-level modules that `code` names after `crate::`, outside comments and `pub use`.
fn modules_used(code: &str) -> Vec<String> {
    let is_code = |line: &&str| !["//", "pub use "].iter().any(|it| line.trim().starts_with(it));
    let code = code.lines().filter(is_code).collect::<Vec<_>>().join("\n");
    let word = |text: &str| {
        text.trim().chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect::<String>()
    };
    let mut used = Vec::new();
    for path in code.split("crate::").skip(1) {
        let Some(group) = path.strip_prefix('{') else {
            used.push(word(path));
            continue;
        };
        used.push(word(group));
        let mut depth = 0;
        for (at, letter) in group.char_indices() {
            match letter {
                '}' if depth == 0 => break,
                '}' => depth -= 1,
                '{' => depth += 1,
                ',' if depth == 0 => used.push(word(&group[at + 1..])),
                _ => {}
            }
        }
    }
    used.retain(|name| !name.is_empty());
    used
}

fn check(path: &Path, depth: usize, allowed: &[&str]) {
    if path.is_dir() {
        let entries = path.read_dir().unwrap();
        return entries.for_each(|entry| check(&entry.unwrap().path(), depth + 1, allowed));
    }
    if path.extension().is_some_and(|ending| ending == "rs") {
        // So many steps up lead to the crate's root too.
        let to_root = "super::".repeat(depth + 1 - usize::from(path.ends_with("mod.rs")));
        let code = std::fs::read_to_string(path).unwrap();
        let code = code.replace(&format!("\nuse {to_root}"), "\nuse crate::");
        for name in modules_used(&code) {
            assert!(allowed.contains(&name.as_str()), "{} uses `{name}`", path.display());
        }
    }
}

#[test]
fn a_module_uses_only_those_below_it() {
    assert_eq!(modules_used("use crate::{a::{x, y}, b};\ncrate::c::d(); "), ["a", "b", "c"]);
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let read = |file: &str| std::fs::read_to_string(root.join(file)).unwrap();
    let lib = read("src/lib.rs").replace("//!", "");
    let diagram = lib.split("```").nth(1).unwrap().lines().skip(1);
    let lines: Vec<Vec<_>> = diagram.map(|line| line.split_whitespace().collect()).collect();

    let page = read("docs/architecture.md");
    let rows = page.lines().filter(|row| row.starts_with("| `"));
    let folders = rows.map(|row| row.split('|').nth(1).unwrap().replace(['`', '/', ','], ""));
    let documented: Vec<_> = folders.map(|names| names.trim().to_owned()).collect();
    let drawn = lines.iter().filter(|line| !line.is_empty()).map(|line| line.join(" "));
    assert_eq!(documented, drawn.collect::<Vec<_>>());

    for entry in root.join("src").read_dir().unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if name != "lib.rs" && name != "main.rs" {
            let line = lines.iter().position(|line| line.contains(&name.as_str()));
            let mut allowed = lines[line.expect("a module of the diagram") + 1..].concat();
            allowed.push(&name);
            check(&entry.path(), 0, &allowed);
        }
    }
}
