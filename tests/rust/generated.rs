//! Committed files that come from the source. `make header` rewrites them.

fn assert_current(path: &str, generated: &str) {
    let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join(path);
    if std::env::var_os("BGS_REGENERATE").is_some() {
        std::fs::write(&path, generated).unwrap();
    }
    assert!(std::fs::read_to_string(&path).unwrap() == generated, "{} is stale: run `make header`", path.display());
}

#[test]
fn the_header_is_current() {
    assert_current("include/bgs.h", include_str!(concat!(env!("OUT_DIR"), "/bgs.h")));
}

#[test]
fn the_options_page_is_current() {
    let mut page = String::from(
        "# Options\n\n<!-- Generated from src/options.rs by `make header`. -->\n\n\
         Set options by name, from a number or from text. Case and surrounding blanks do not matter. Text reads the\n\
         same in every locale: `1e-6`, `1D-6`, `1e5` for an integer, `inf` for no limit. A *live* option also reaches\n\
         a run that has begun; the others are read at the start.\n\n\
         | Name | Default | Takes | Live | Meaning |\n| --- | --- | --- | --- | --- |\n",
    );
    for info in bgs::OPTIONS {
        let live = if info.live { "yes" } else { "" };
        page += &format!("| `{}` | {} | {} | {live} | {} |\n", info.name, info.default, info.kind, info.help);
    }
    assert_current("docs/options.md", &page);
}
