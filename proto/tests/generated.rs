//! `src/generated/` is made from `dpolar.proto`. It is kept in the repository, since compiling the
//! generator would add over a minute to everyone's first build.

use std::fs;
use std::path::Path;

#[test]
fn the_generated_files_are_up_to_date() {
    let (root, fresh) = (Path::new(env!("CARGO_MANIFEST_DIR")), tempfile::tempdir().unwrap());
    let mut compiler = protox::Compiler::new([root]).unwrap();
    compiler.include_source_info(true).open_file("dpolar.proto").unwrap();
    fs::write(fresh.path().join("descriptors.bin"), compiler.encode_file_descriptor_set()).unwrap();
    let generator = tonic_prost_build::configure().out_dir(&fresh);
    generator.compile_fds(compiler.file_descriptor_set()).unwrap();

    let mut stale = Vec::new();
    for name in ["descriptors.bin", "dpolar.v1.rs"] {
        let (wanted, kept) = (fresh.path().join(name), root.join("src/generated").join(name));
        if fs::read(&kept).ok() != fs::read(&wanted).ok() {
            fs::copy(wanted, kept).unwrap();
            stale.push(name);
        }
    }
    assert!(stale.is_empty(), "{stale:?} had gone stale and are now made afresh; commit them");
}
