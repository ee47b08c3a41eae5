//! What would stop roadcast from compiling, or from giving the same results, on another system.

use std::path::Path;

/// The system's own mathematics, whose last digits differ between systems. `libm`'s do not.
const MATHEMATICS: &str = "sin cos tan sin_cos asin acos atan atan2 sinh cosh tanh exp exp2 exp_m1 \
                           ln ln_1p log log2 log10 powf hypot cbrt";
/// `canonicalize` gives paths on Windows that SUMO cannot read.
const SYSTEM: [&str; 8] = [
    "std::os::",
    "libc::",
    "windows_sys::",
    "(unix)",
    "(windows)",
    "target_os",
    "target_family",
    ".canonicalize()",
];

fn unportable_words(code: &str) -> Vec<String> {
    let product = code.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let is_code =
        |line: &&str| !["//", "#[cfg(all(test"].iter().any(|it| line.trim().starts_with(it));
    let product: String = product.lines().filter(is_code).collect();
    let calls = MATHEMATICS
        .split(' ')
        .flat_map(|name| [format!(".{name}("), format!("f64::{name}("), format!("f32::{name}(")]);
    calls.chain(SYSTEM.map(String::from)).filter(|word| product.contains(word)).collect()
}

fn findings_in(path: &Path) -> Vec<String> {
    let name = path.file_name().unwrap().to_str().unwrap();
    if name.contains("tests") || path.ends_with("base/os") {
        Vec::new()
    } else if path.is_dir() {
        path.read_dir().unwrap().flat_map(|entry| findings_in(&entry.unwrap().path())).collect()
    } else if name.ends_with(".rs") {
        let words = unportable_words(&std::fs::read_to_string(path).unwrap());
        words.iter().map(|word| format!("{}: {word}", path.display())).collect()
    } else {
        Vec::new()
    }
}

#[test]
fn only_the_os_module_depends_on_the_system() {
    assert_eq!(unportable_words("x.ln() + libm::exp(x); libc::kill()"), [".ln(", "libc::"]);
    let findings = findings_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    assert!(findings.is_empty(), "use `libm` or `base::os` instead: {findings:#?}");
}
