//! Tells Cargo to rebuild when a built-in lock, machine or scenario changes, since they are compiled into the binary.

fn main() {
    for folder in ["locks", "configs", "scenarios"] {
        println!("cargo::rerun-if-changed={folder}");
    }
}
