//! Generates the C header into Cargo's output folder, and gives the shared library its versioned name.
//!
//! The committed `include/bgs.h` is only ever rewritten by `make header`.

use std::env;
use std::path::PathBuf;

fn main() {
    let variable = |name: &str| env::var(name).unwrap_or_else(|_| panic!("Cargo sets {name}"));
    let root = PathBuf::from(variable("CARGO_MANIFEST_DIR"));
    let mut config = cbindgen::Config::from_file(root.join("cbindgen.toml")).expect("cbindgen.toml is valid");
    let [major, minor, patch] = ["MAJOR", "MINOR", "PATCH"].map(|part| variable(&format!("CARGO_PKG_VERSION_{part}")));
    config.after_includes = Some(format!(
        "\n/** The version of this header. bgs_version gives that of the library. */\n\
         #define BGS_VERSION \"{major}.{minor}.{patch}\"\n#define BGS_VERSION_MAJOR {major}\n\
         #define BGS_VERSION_MINOR {minor}\n#define BGS_VERSION_PATCH {patch}"
    ));
    cbindgen::Builder::new()
        .with_config(config)
        .with_src(root.join("src/ffi/mod.rs"))
        .generate()
        .expect("the C API parses")
        .write_to_file(PathBuf::from(variable("OUT_DIR")).join("bgs.h"));
    println!("cargo::rerun-if-changed=src/ffi\ncargo::rerun-if-changed=cbindgen.toml");

    match variable("CARGO_CFG_TARGET_OS").as_str() {
        "macos" => println!("cargo::rustc-cdylib-link-arg=-Wl,-install_name,@rpath/libbgs.{major}.dylib"),
        "linux" | "freebsd" => println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libbgs.so.{major}"),
        _ => {}
    }
}
