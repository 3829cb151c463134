//! Archives that are refused, each with its cause.

use tar::{EntryType, Header};

use super::*;

pub fn gzipped(content: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

/// With the names as they are given, which the builder's own methods would refuse.
fn tarred(members: &[(EntryType, &str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (kind, name, content) in members {
        let mut header = Header::new_ustar();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_entry_type(*kind);
        header.set_mode(0o644);
        header.set_size(content.len() as u64);
        header.set_cksum();
        builder.append(&header, *content).unwrap();
    }
    builder.into_inner().unwrap()
}

fn tarball(names: &[&str]) -> Vec<u8> {
    let members: Vec<_> = names
        .iter()
        .map(|name| (EntryType::Regular, *name, &b"x"[..]))
        .collect();
    gzipped(&tarred(&members))
}

/// With the first `times` of one run of bytes replaced by another.
fn patched(mut content: Vec<u8>, old: &[u8], new: &[u8], times: usize) -> Vec<u8> {
    for _ in 0..times {
        let at = content
            .windows(old.len())
            .position(|window| window == old)
            .unwrap();
        content[at..at + new.len()].copy_from_slice(new);
    }
    content
}

fn zip_with_link() -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    zip.add_symlink(
        "link",
        "elsewhere",
        zip::write::SimpleFileOptions::default(),
    )
    .unwrap();
    zip.finish().unwrap().into_inner()
}

#[tokio::test]
async fn what_could_unpack_to_something_else_or_too_much_is_refused_and_leaves_nothing() {
    let (store, dev, _) = staffed().await;
    let pair = || zipped(&[("one.py", "1"), ("two.py", "2")]);
    let special = |kind| gzipped(&tarred(&[(kind, "odd", b"")]));
    let many: Vec<String> = (0..2001).map(|number| number.to_string()).collect();
    let many: Vec<&str> = many.iter().map(String::as_str).collect();
    let zeros = vec![0; 17 << 20];
    let plain = tarred(&[(EntryType::Regular, "a.py", b"x")]);
    let resized = [
        (EntryType::XHeader, "pax", &b"10 size=0\n"[..]),
        (EntryType::Regular, "a.py", b"x"),
    ];
    let cases = [
        (tarball(&["a.py", "a.py"]), "used twice"),
        (tarball(&["a.py", "./A.py"]), "used twice"),
        (tarball(&["caf\u{e9}", "cafe\u{301}"]), "used twice"),
        (tarball(&["a", "a/b.py"]), "used twice"),
        (tarball(&["A/x.py", "a/y.py"]), "used twice"),
        (patched(pair(), b"two.py", b"one.py", 2), "used twice"),
        (tarball(&["../a.py"]), "leads out"),
        (tarball(&["/a.py"]), "leads out"),
        (zipped(&[("a/../../b.py", "")]), "leads out"),
        (zipped(&[("a\\b.py", "")]), "backslash"),
        (tarball(&["a\u{202e}yp.txt"]), "invisible"),
        (special(EntryType::Symlink), "link or a special file"),
        (special(EntryType::Link), "link or a special file"),
        (special(EntryType::Fifo), "link or a special file"),
        (zip_with_link(), "link or a special file"),
        (patched(pair(), b"two.py", b"six.py", 1), "two records"),
        (
            [b"print(1)\n".to_vec(), pair()].concat(),
            "does not begin as a zip",
        ),
        (
            [b"x".to_vec(), pair(), vec![b' '; 70_000]].concat(),
            "does not begin as a zip",
        ),
        ([pair(), pair()].concat(), "directory is not where it says"),
        (pair()[..60].to_vec(), "breaks off"),
        (
            [tarball(&["a.py"]), tarball(&["b.py"])].concat(),
            "more follows",
        ),
        (gzipped(&plain.repeat(2)), "more follows"),
        (gzipped(&tarred(&resized)), "sets size"),
        (plain.clone(), "uncompressed tar"),
        (zipped(&[]), "no file"),
        (tarball(&many), "at most 2000 files"),
        (
            gzipped(&tarred(&[(EntryType::Regular, "zeros", &zeros)])),
            "unpacks to more than",
        ),
    ];
    let entry = Entry::submit(&dev, "Image", "v1").await;
    for (content, cause) in cases {
        entry
            .attach(&dev, "code", &content)
            .await
            .is(422)
            .says(cause);
    }
    entry
        .attach(&dev, "code.zip", b"<html>Not found</html>")
        .await
        .is(422)
        .says("named like an archive");
    for (name, content) in [("fit.sh", pair()), ("fit.zip", tarball(&["a.py"]))] {
        let reply = entry.attach(&dev, name, &content).await;
        reply.is(422).says("named like something else");
    }
    let oversized = dev
        .call("PUT", &entry.at("/archive"))
        .header("content-length", "33554433");
    oversized.await.is(413).says("at most 32 MiB");

    assert_eq!(dev.get(&entry).await.ok()["archive"], Value::Null);
    let swept =
        async || (store.database.value("SELECT count(*) FROM uploads").await == "0").then_some(());
    eventually("the refused uploads to be discarded", swept).await;
}
