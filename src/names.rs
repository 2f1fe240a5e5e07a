//! Looks up names as people type them.

use crate::error::{Result, refuse};

/// No name is this long; the rest of a longer one is not worth comparing or quoting.
const LONGEST_NAME: usize = 60;

/// The item called `name`, whatever its case and the blanks around it. The error offers the nearest name.
pub fn find<'a, T>(what: &str, name: &str, items: &'a [T], name_of: impl Fn(&T) -> &str) -> Result<&'a T> {
    if let Some(item) = items.iter().find(|item| name_of(item).eq_ignore_ascii_case(name.trim())) {
        return Ok(item);
    }
    let typed: String = name.trim().chars().take(LONGEST_NAME).collect();
    let lower = typed.to_ascii_lowercase();
    let remoteness = |name: &&str| {
        (
            lower.len() < 3 || !name.contains(&lower),
            edits(lower.as_bytes(), name.as_bytes()),
            name.len().abs_diff(lower.len()),
        )
    };
    let nearest = items.iter().map(&name_of).min_by_key(remoteness).unwrap_or_default();
    refuse!(UnknownName, "unknown {what} \"{typed}\"; the nearest name is \"{nearest}\"")
}

/// The Levenshtein distance.
fn edits(from: &[u8], to: &[u8]) -> usize {
    let mut row: Vec<usize> = (0..=to.len()).collect();
    for (i, a) in from.iter().enumerate() {
        let mut diagonal = std::mem::replace(&mut row[0], i + 1);
        for (j, b) in to.iter().enumerate() {
            let best = (diagonal + usize::from(a != b)).min(row[j] + 1).min(row[j + 1] + 1);
            diagonal = std::mem::replace(&mut row[j + 1], best);
        }
    }
    row[to.len()]
}
