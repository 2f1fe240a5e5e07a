//! Tables: printed as Markdown, and saved as tab-separated files for the figures.

use std::fs::File;
use std::io::Write;
use std::path::Path;

pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Rows are given as cells joined by " | ".
pub struct Table {
    file: File,
    shown: bool,
}

impl Table {
    /// A table that is printed under `title` as it grows.
    pub fn new(folder: &Path, name: &str, title: &str, heading: &str) -> Outcome<Self> {
        println!("\n## {title}\n\n| {heading} |\n|{}", " --- |".repeat(heading.split(" | ").count()));
        Ok(Self { shown: true, ..Self::unprinted(folder, name, heading)? })
    }

    pub fn unprinted(folder: &Path, name: &str, heading: &str) -> Outcome<Self> {
        std::fs::create_dir_all(folder)?;
        let mut table = Self { file: File::create(folder.join(name).with_extension("tsv"))?, shown: false };
        table.row(heading)?;
        Ok(table)
    }

    pub fn row(&mut self, cells: &str) -> Outcome {
        if self.shown {
            println!("| {cells} |");
        }
        Ok(writeln!(self.file, "{}", cells.replace(" | ", "\t"))?)
    }
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// The rows of a tab-separated text, without its heading.
pub fn rows(text: &str) -> impl Iterator<Item = Vec<&str>> {
    text.lines().skip(1).map(|line| line.split('\t').collect())
}
