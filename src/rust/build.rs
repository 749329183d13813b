//! Stable Rust answers a failed allocation by aborting, which would end the user's R session. The
//! standard library can unwind instead, but the switch is not yet stable. So it is compiled here on
//! its own, and a compiler that refuses it still builds the engine, without that protection.

use std::env::var;
use std::process::Command;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=hook/lib.rs");
    println!("cargo::rustc-check-cfg=cfg(allocation_hook)");
    let out = var("OUT_DIR")?;
    let compiled = Command::new(var("RUSTC")?)
        .env("RUSTC_BOOTSTRAP", "allocation_hook")
        .args(["--crate-name=allocation_hook", "--crate-type=rlib", "-O"])
        .args(["--target", &var("TARGET")?, "--out-dir", &out])
        .arg("hook/lib.rs")
        .status()?;
    if compiled.success() {
        println!("cargo::rustc-link-search=crate={out}");
        println!("cargo::rustc-cfg=allocation_hook");
    } else {
        println!("cargo::warning=With this compiler, running out of memory will abort R.");
    }
    Ok(())
}
