fn main() {
    // Migrations are compiled in, and Cargo would not notice a new one by itself.
    println!("cargo::rerun-if-changed=migrations");
}
