//! Archives: who attaches and reads them, what is refused, and how they are shown.

mod browser;
mod pages;
mod refusals;
mod unpackers;

use std::io::{Cursor, Write};

use super::*;
use crate::support::digest as digest_of;

type Files<'a> = &'a [(&'a str, &'a str)];

fn zipped(files: Files<'_>) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (path, content) in files {
        zip.start_file(*path, zip::write::SimpleFileOptions::default())
            .unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

impl Entry {
    /// An archive entry, without its bytes.
    async fn announce(by: &User, name: &str, content: &[u8]) -> Self {
        let new = json!({"name": name, "digest": digest_of(content)});
        Self::from_reply(&by.post("/store/algorithms", new).await)
    }

    fn attach(&self, by: &User, filename: &str, content: &[u8]) -> Call {
        by.call("PUT", &self.at("/archive"))
            .query("filename", filename)
            .body(content.to_vec())
    }

    async fn of_files(by: &User, name: &str, files: Files<'_>) -> Self {
        let content = zipped(files);
        let entry = Self::announce(by, name, &content).await;
        entry.attach(by, "code.zip", &content).await.ok();
        entry
    }

    fn open(&self, by: &User, open: bool) -> Call {
        by.put(&self.at("/archive/access"), json!({"open": open}))
    }

    /// "PATH CHANGE" of each file.
    async fn changes(&self, reader: &User) -> Vec<String> {
        let line = |file: &Value| {
            format!(
                "{} {}",
                text(&file["path"]),
                file["change"].as_str().unwrap_or("-")
            )
        };
        reader
            .list(&self.at("/files"))
            .await
            .iter()
            .map(line)
            .collect()
    }
}

async fn staffed() -> (Store, User, User) {
    let store = Store::new().await;
    let dev = store.staff("dev", "developer").await;
    let farid = store.staff("farid", "reviewer").await;
    (store, dev, farid)
}

#[tokio::test]
async fn an_archive_takes_no_verdict_until_its_bytes_are_there_and_they_never_change() {
    let (store, dev, farid) = staffed().await;
    let content = zipped(&[("fit.py", "fit()\n")]);
    let entry = Entry::announce(&dev, "Fit", &content).await;
    entry.assign(&store.root, "farid").await.ok();
    entry
        .approve(&farid)
        .await
        .is(409)
        .says("has not been uploaded");
    entry.reject(&farid).await.is(409);
    let before = farid.get(&entry).await.ok();
    assert_eq!([&before["image"], &before["archive"]], [&Value::Null; 2]);

    entry
        .attach(&dev, "fit.zip", &zipped(&[("fit.py", "other()\n")]))
        .await
        .is(422)
        .says("hashes to");
    entry.attach(&store.root, "fit.zip", &content).await.is(403);
    entry.attach(&dev, "fit.zip", &content).await.ok();

    let stale = json!({"verdict": "approved", "unless_edited_since": before["edited_at"]});
    farid
        .post(&entry.at("/verdict"), stale)
        .await
        .is(409)
        .says("edited");
    entry.approve(&farid).await.ok();
    store.assert_status(&entry, "approved").await;

    assert_eq!(
        entry.attach(&dev, "again.zip", &content).await.ok()["filename"],
        "fit.zip"
    );
    assert_eq!(farid.get(&entry.at("/archive")).await.bytes, content);
    for statement in [
        "UPDATE store_files SET text = 'other()'",
        "UPDATE store_archives SET digest = ''",
        "DELETE FROM chunks WHERE upload_id IN (SELECT upload_id FROM store_archives)",
    ] {
        assert!(
            store.database.refusal(statement).await.contains("refused"),
            "{statement}"
        );
    }
}

#[tokio::test]
async fn source_is_attached_to_an_image_once_and_only_before_a_verdict() {
    let (store, dev, farid) = staffed().await;
    let entry = Entry::submit(&dev, "Mean", "v1").await;
    entry.attach(&dev, "mean.py", b"mean()\n").await.ok();
    entry
        .attach(&dev, "mean.py", b"other()\n")
        .await
        .is(409)
        .says("never change");
    assert_eq!(entry.changes(&dev).await, ["mean.py -"]);
    let page = store.visit_as(&dev).await.get(&entry.at("/code")).await;
    page.says("Unproven source");

    let judged = Entry::submit(&dev, "Median", "v2").await;
    store.pass(&judged, &[&farid]).await;
    judged
        .attach(&dev, "median.py", b"median()\n")
        .await
        .is(409);
}

#[tokio::test]
async fn only_maintainers_and_assigned_reviewers_read_the_files_until_they_are_opened() {
    let (store, dev, farid) = staffed().await;
    let viewer = store.staff("viewer", "viewer").await;
    let stranger = store.user("stranger").await;
    let entry = Entry::of_files(&dev, "Fit", &[("fit.py", "secret()\n")]).await;
    let reads = async |user: &User, status: u16| {
        for rest in ["/archive", "/files", "/file?path=fit.py"] {
            user.get(&entry.at(rest)).await.is(status);
        }
        if user.token.is_some() {
            let visitor = store.visit_as(user).await;
            for rest in ["/archive", "/code"] {
                visitor.get(&entry.at(rest)).await.is(status);
            }
            let review = visitor.get(&entry.at("/review")).await;
            assert_eq!(review.text.contains("secret"), status == 200, "{review}");
        }
    };
    reads(&dev, 200).await;
    for (user, status) in [
        (&store.root, 403),
        (&viewer, 403),
        (&farid, 403),
        (&stranger, 404),
    ] {
        reads(user, status).await;
    }
    entry.assign(&store.root, "farid").await.ok();
    reads(&farid, 200).await;
    let remark = json!({"path": "fit.py", "line": 1, "body": "Why secret()?"});
    farid.post(&entry.at("/comments"), remark).await.is(201);
    assert_eq!(viewer.list(&entry.at("/comments")).await.len(), 0);
    store
        .root
        .get("/history")
        .await
        .says("commented on")
        .never_says("secret");
    entry.unassign(&store.root, "farid").await.ok();
    reads(&farid, 403).await;

    entry.open(&store.root, true).await.is(403);
    entry.open(&dev, true).await.ok();
    reads(&viewer, 200).await;
    assert_eq!(viewer.list(&entry.at("/comments")).await[0]["line"], 1);
    reads(&stranger, 404).await;
    store.pass(&entry, &[&farid]).await;
    reads(&stranger, 200).await;
    reads(&store.anonymous, 401).await;
    store.policies(json!({"algorithm_view": "public"})).await;
    reads(&store.anonymous, 200).await;

    entry.open(&dev, false).await.ok();
    reads(&store.anonymous, 401).await;
    reads(&viewer, 403).await;
    store.root.delete("/store/users/dev").await.ok();
    reads(&dev, 403).await;
}

#[tokio::test]
async fn files_are_compared_with_the_approved_version_for_those_who_may_see_both() {
    let (store, dev, farid) = staffed().await;
    let greta = store.staff("greta", "reviewer").await;
    let first = [
        ("fit-1/a.py", "a"),
        ("fit-1/b.py", "b"),
        ("fit-1/gone.py", "closed"),
    ];
    store
        .pass(&Entry::of_files(&dev, "Fit", &first).await, &[&farid])
        .await;
    let second = [
        ("fit-2/a.py", "a"),
        ("fit-2/b.py", "B"),
        ("fit-2/new.py", "n"),
    ];
    let entry = Entry::of_files(&dev, "Fit", &second).await;
    entry.assign(&store.root, "greta").await.ok();
    assert_eq!(
        entry.changes(&greta).await,
        [
            "fit-2/a.py same",
            "fit-2/b.py changed",
            "fit-2/gone.py removed",
            "fit-2/new.py added"
        ]
    );

    entry.open(&dev, true).await.ok();
    assert_eq!(
        entry.changes(&store.root).await,
        ["fit-2/a.py -", "fit-2/b.py -", "fit-2/new.py -"]
    );
    store
        .visit_as(&store.root)
        .await
        .get(&entry.at("/review"))
        .await
        .never_says("gone.py");
}

#[tokio::test]
async fn a_comment_names_a_line_that_is_there() {
    let (_store, dev, _) = staffed().await;
    let entry = Entry::of_files(&dev, "Fit", &[("fit.py", "a\nb\n")]).await;
    let comment = |path: Value, line: Value| {
        dev.post(
            &entry.at("/comments"),
            json!({"body": "Why?", "path": path, "line": line}),
        )
    };
    comment(json!("fit.py"), json!(2)).await.is(201);
    comment(json!("fit.py"), Value::Null).await.is(201);
    for line in [3, 0, -1] {
        comment(json!("fit.py"), json!(line))
            .await
            .is(422)
            .says("2 lines");
    }
    comment(json!("other\0.py"), json!(1))
        .await
        .is(422)
        .says("no file with this path");
    comment(Value::Null, json!(1))
        .await
        .is(422)
        .says("Name the file");
}

#[tokio::test]
async fn registering_an_approved_archive_takes_no_second_upload_from_those_who_may_read_it() {
    let (store, dev, farid) = staffed().await;
    let content = zipped(&[("fit.py", "fit()\n")]);
    let entry = Entry::announce(&dev, "Fit", &content).await;
    entry.attach(&dev, "fit.zip", &content).await.ok();
    let lab = store.workspace("lab").await;
    let ada = lab.member("ada").await;
    lab.add(&dev, "member").await;
    let north = lab.organization("north", &[&ada, &dev]).await;
    let register = |by: &User, slug: &str| {
        lab.asset(by, "algorithm", slug)
            .owned_by(&north)
            .set("digest", digest_of(&content))
    };

    let early = register(&dev, "early").await;
    dev.download(&early, "archive").await.is(404);
    store.pass(&entry, &[&farid]).await;
    for slug in ["fit", "fit-again"] {
        assert_eq!(
            dev.download(&register(&dev, slug).await, "archive")
                .await
                .bytes,
            content
        );
    }

    let warnings = register(&ada, "closed").preview().await["warnings"].to_string();
    assert!(warnings.contains("closed to you"), "{warnings}");
    ada.download(&register(&ada, "closed").await, "archive")
        .await
        .is(404);
    entry.open(&dev, true).await.ok();
    assert_eq!(
        ada.download(&register(&ada, "open").await, "archive")
            .await
            .bytes,
        content
    );
}

#[tokio::test]
async fn vantage6_knows_nothing_of_an_entry_without_an_image() {
    let (store, dev, farid) = staffed().await;
    let entry = Entry::of_files(&dev, "Fit", &[("fit.py", "fit()\n")]).await;
    store.pass(&entry, &[&farid]).await;
    for list in ["/vantage6/api/algorithm", "/vantage6/api/review"] {
        assert_eq!(store.root.get(list).await.ok()["data"], json!([]));
    }
    let id = entry.rsplit('/').next().unwrap();
    store
        .root
        .get(&format!("/vantage6/api/algorithm/{id}"))
        .await
        .is(404);
}
