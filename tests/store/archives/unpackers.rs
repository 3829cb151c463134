//! What Remit lists is what `tar` and `unzip` write, for random archives and for damaged ones.

use std::{collections::BTreeMap, fs, os::unix::fs::PermissionsExt, path::Path, process::Command};

use rand::{Rng, SeedableRng, rngs::StdRng, seq::IndexedRandom};

use super::*;

const ROUNDS: u64 = 48;
const DAMAGES_A_ROUND: usize = 6;

/// By path: the digest, and whether it is executable.
type Tree = BTreeMap<String, (String, bool)>;

/// Each packs the current folder into `$0`.
const PACKERS: [(&str, &str); 8] = [
    (
        "tar.gz",
        r#"tar --format=gnutar -czf "$0" . 2>/dev/null || tar --format=gnu -czf "$0" ."#,
    ),
    ("tar.gz", r#"tar --format=pax -czf "$0" -- *"#),
    ("tar.gz", r#"python3 -m tarfile -c "$0" ./*"#),
    (
        "tar.gz",
        r#"git init -q && git add . && git archive --format=tar.gz -o "$0" $(git write-tree)"#,
    ),
    ("zip", r#"zip -qr "$0" ."#),
    ("zip", r#"zip -qr0D "$0" ."#),
    ("zip", r#"python3 -m zipfile -c "$0" ./*"#),
    (
        "zip",
        r#"git init -q && git add . && git archive --format=zip -o "$0" $(git write-tree)"#,
    ),
];

fn shell(script: &str, archive: &Path, folder: &Path) -> bool {
    let mut command = Command::new("sh");
    command
        .args(["-c", script])
        .arg(archive)
        .current_dir(folder);
    command
        .env("LC_ALL", "C.UTF-8")
        .env("COPYFILE_DISABLE", "1");
    command
        .stdin(std::process::Stdio::null())
        .output()
        .unwrap()
        .status
        .success()
}

fn write_random(folder: &Path, depth: usize, ascii: bool, dice: &mut StdRng) {
    let long = "long".repeat(30);
    let mut stems = vec!["fit", "a b", "-x", "[1]", "x.tar", "100%", &long];
    if !ascii {
        stems.extend(["gr\u{f6}\u{df}e", "\u{6570}\u{636e}"]);
    }
    for number in 0..dice.random_range(1..4) {
        let path = folder.join(format!("{}{number}", stems.choose(dice).unwrap()));
        if depth > 0 && dice.random_bool(0.4) {
            fs::create_dir(&path).unwrap();
            write_random(&path, depth - 1, ascii, dice);
            continue;
        }
        let length = *[0, 1, 511, 512, 513, 3000].choose(dice).unwrap();
        let range = if dice.random() { b'a'..=b'z' } else { 0..=255 };
        let content: Vec<u8> = (0..length)
            .map(|_| dice.random_range(range.clone()))
            .collect();
        fs::write(&path, content).unwrap();
        let mode = if dice.random() { 0o644 } else { 0o755 };
        fs::set_permissions(&path, fs::Permissions::from_mode(mode)).unwrap();
    }
}

fn read_tree(folder: &Path, prefix: &str, tree: &mut Tree) {
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let path = format!("{prefix}{}", entry.file_name().to_string_lossy());
        let about = entry.metadata().unwrap();
        assert!(
            about.is_dir() || about.is_file(),
            "{path} is a link or special"
        );
        // A damaged archive may give it a mode that keeps its owner out.
        fs::set_permissions(entry.path(), fs::Permissions::from_mode(0o700)).unwrap();
        if about.is_dir() {
            read_tree(&entry.path(), &format!("{path}/"), tree);
        } else {
            let executable = about.permissions().mode() & 0o111 != 0;
            tree.insert(
                path,
                (digest_of(fs::read(entry.path()).unwrap()), executable),
            );
        }
    }
}

fn unpacked(ending: &str, content: &[u8]) -> Tree {
    let folder = scratch();
    let archive = folder.path().join(format!("code.{ending}"));
    let out = folder.path().join("out");
    fs::write(&archive, content).unwrap();
    fs::create_dir(&out).unwrap();
    // Whatever it complains of, what counts is what it writes.
    shell(
        if ending == "zip" {
            r#"unzip -qo "$0""#
        } else {
            r#"tar -xpzf "$0""#
        },
        &archive,
        &out,
    );
    let mut tree = Tree::new();
    read_tree(&out, "", &mut tree);
    tree
}

/// `None` if Remit refuses it.
async fn listed(dev: &User, ending: &str, content: &[u8]) -> Option<Tree> {
    let entry = Entry::announce(dev, "Random", content).await;
    let reply = entry.attach(dev, &format!("code.{ending}"), content).await;
    if !reply.is_success() {
        reply.is(422);
        return None;
    }
    let file = |file: &Value| {
        (
            text(&file["path"]),
            (text(&file["digest"]), file["executable"] == true),
        )
    };
    Some(
        dev.list(&entry.at("/files"))
            .await
            .iter()
            .map(file)
            .collect(),
    )
}

/// Changes one byte of a header. A tar's checksum is mended, so that the change is not refused for that.
fn damaged(ending: &str, content: &[u8], dice: &mut StdRng) -> Vec<u8> {
    let places = |bytes: &[u8], mark: &[u8]| -> Vec<usize> {
        (0..bytes.len())
            .filter(|at| bytes[*at..].starts_with(mark))
            .collect()
    };
    let byte = *b"\0\x01\x08/.015xL \xff".choose(dice).unwrap();
    if ending == "zip" {
        let mut zip = content.to_vec();
        let at = places(&zip, b"PK").choose(dice).unwrap() + dice.random_range(4..56);
        zip[at.min(content.len() - 1)] = byte;
        return zip;
    }
    let mut tar = Vec::new();
    std::io::copy(&mut flate2::read::GzDecoder::new(content), &mut tar).unwrap();
    let start = places(&tar, b"ustar").choose(dice).unwrap() - 257;
    let header = &mut tar[start..start + 512];
    header[*[
        0, 1, 2, 3, 104, 124, 132, 134, 156, 156, 257, 262, 263, 345, 346,
    ]
    .choose(dice)
    .unwrap()] = byte;
    header[148..156].fill(b' ');
    let sum: u32 = header.iter().map(|byte| u32::from(*byte)).sum();
    header[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    super::refusals::gzipped(&tar)
}

#[tokio::test]
async fn the_listing_is_what_tar_and_unzip_write() {
    let (_store, dev, _) = staffed().await;
    let rounds = std::env::var("ARCHIVE_ROUNDS").map_or(ROUNDS, |rounds| rounds.parse().unwrap());
    let mut taken = 0;
    for (seed, (ending, packer)) in (0..rounds).zip(PACKERS.into_iter().cycle()) {
        let dice = &mut StdRng::seed_from_u64(seed);
        let folder = scratch();
        let source = folder.path().join("source");
        let archive = folder.path().join(format!("code.{ending}"));
        fs::create_dir(&source).unwrap();
        // Some builds of `zip` do not say how names are encoded, which is refused.
        write_random(&source, 2, packer.starts_with("zip"), dice);
        assert!(shell(packer, &archive, &source), "seed {seed}: {packer}");
        let content = fs::read(&archive).unwrap();
        assert_eq!(
            listed(&dev, ending, &content).await,
            Some(unpacked(ending, &content)),
            "seed {seed}: {packer}"
        );

        for damage in 0..DAMAGES_A_ROUND {
            let content = damaged(ending, &content, dice);
            if let Some(tree) = listed(&dev, ending, &content).await {
                assert_eq!(
                    tree,
                    unpacked(ending, &content),
                    "seed {seed}, damage {damage}: {packer}"
                );
                taken += 1;
            }
        }
    }
    assert!(
        taken >= rounds,
        "too few damaged archives were taken to compare: {taken}"
    );
}
