//! C names as Verilog identifiers and comments.

const LONGEST: usize = 40;

/// Letters, digits and single underscores. Callers add a suffix that makes it unique and no keyword.
pub fn identifier(name: &str) -> String {
    let words: Vec<&str> = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let mut text = words.join("_");
    text.truncate(LONGEST);
    if text.starts_with(|c: char| c.is_ascii_alphabetic()) { text } else { format!("v{text}") }
}

/// Text that cannot end a comment, or read as a tool's directive once something precedes it.
pub fn comment(text: &str) -> String {
    let safe: String =
        text.chars().map(|c| if c.is_ascii_alphanumeric() || "._-:".contains(c) { c } else { '_' }).collect();
    safe.replace("translate_o", "translate-o")
}
