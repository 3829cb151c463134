//! What the review page shows of the files.

use super::*;

#[tokio::test]
async fn contents_stay_text_and_nothing_is_hidden_or_skipped() {
    let (store, dev, _) = staffed().await;
    let huge = "x = 1\n".repeat(20_001);
    let files = [
        ("a.html", "<script>alert(1)</script>"),
        ("<img src=x>.txt", "plain"),
        (
            "b.py",
            "# harmless\rsend(rows)\nok = 'a\u{202e}b\u{200b}'\n",
        ),
        ("blob.bin", "\0\u{1}"),
        ("huge.py", &huge),
        ("seven.py", "# coding: utf-7\n# +AAo-send(rows)\n"),
    ];
    let entry = Entry::of_files(&dev, "Fit", &files).await;
    let listed = dev.list(&entry.at("/files")).await;
    let unread: Vec<_> = listed
        .iter()
        .filter_map(|file| file["unread"].as_str())
        .collect();
    assert_eq!(unread, ["binary", "huge", "undecodable"]);

    let page = store.visit_as(&dev).await.get(&entry.at("/review")).await;
    page.is(200)
        .says("3 files cannot be shown")
        .says("3 hidden characters");
    for spelled in ["U+000D", "U+202E", "U+200B"] {
        page.says(spelled);
    }
    for raw in ["<script>alert", "<img src", "\u{202e}", "\u{200b}", "\r"] {
        page.never_says(raw);
    }
}

#[tokio::test]
async fn changed_files_come_first_and_unchanged_lines_fold() {
    let (store, dev, farid) = staffed().await;
    let long: String = (1..=40).map(|number| format!("line_{number}_\n")).collect();
    let first = [("a.txt", "same\n"), ("z.txt", &long)];
    store
        .pass(&Entry::of_files(&dev, "Fit", &first).await, &[&farid])
        .await;
    let changed = long.replace("line_20_", "twenty");
    let entry = Entry::of_files(
        &dev,
        "Fit",
        &[("a.txt", "same\n"), ("b.txt", "new\n"), ("z.txt", &changed)],
    )
    .await;

    let visitor = store.visit_as(&dev).await;
    let page = visitor.get(&entry.at("/review")).await;
    let place = |path: &str| page.text.find(&format!("data-path=\"{path}\""));
    assert!(place("z.txt").unwrap() < place("b.txt").unwrap());
    assert_eq!(place("a.txt"), None);
    page.says("16 unchanged lines")
        .says("line_17_")
        .never_says("line_16_");
    visitor
        .get(&entry.at("/review?path=z.txt"))
        .await
        .says("line_1_")
        .says("twenty");
    visitor.get(&entry.at("/review?path=nowhere")).await.is(404);
}

#[tokio::test]
async fn a_line_is_commented_on_without_javascript() {
    let (store, dev, _) = staffed().await;
    let entry = Entry::of_files(&dev, "Fit", &[("a.py", "one\n"), ("b.py", "one\ntwo\n")]).await;
    let visitor = store.visit_as(&dev).await;
    let back = entry.at("/review?on=1&line=2");
    let page = visitor.get(&back).await;
    assert_eq!([page.field("path"), page.field("line")], ["b.py", "2"]);
    let fields = [
        ("_back", &*back),
        ("path", "b.py"),
        ("line", "2"),
        ("body", "Why two?"),
    ];
    let posted = visitor.post(&entry.at("/comments"), &fields).await;
    assert_eq!(posted.redirect(), entry.at("/review#f1-2"));
}

#[tokio::test]
async fn a_large_archive_goes_on_over_pages_that_say_so() {
    let (store, dev, _) = staffed().await;
    let paths: Vec<String> = (0..130).map(|number| format!("f{number:03}.txt")).collect();
    let files: Vec<(&str, &str)> = paths.iter().map(|path| (&**path, "text\n")).collect();
    let entry = Entry::of_files(&dev, "Fit", &files).await;
    let visitor = store.visit_as(&dev).await;
    let first = visitor.get(&entry.at("/review")).await;
    first
        .says("files 1 to 100 of the 130")
        .says("review?from=100");
    let second = visitor.get(&entry.at("/review?from=100")).await;
    second
        .says("files 101 to 130 of the 130")
        .says("data-path=\"f129.txt\"");
}

#[tokio::test]
async fn a_change_of_line_endings_or_of_a_single_files_name_shows() {
    let (store, dev, farid) = staffed().await;
    let first = Entry::of_files(&dev, "Fit", &[("fit.sh", "a \\\r\nb\r\n")]).await;
    store.pass(&first, &[&farid]).await;
    let visitor = store.visit_as(&dev).await;

    let mixed = Entry::of_files(&dev, "Fit", &[("fit.sh", "a \\\r\nb\nc")]).await;
    let page = visitor.get(&mixed.at("/review")).await;
    page.says("U+000D")
        .says("line endings have changed")
        .says("lost its line break");

    let renamed = Entry::of_files(&dev, "Fit", &[("fit.pth", "a \\\r\nb\r\n")]).await;
    assert_eq!(renamed.changes(&dev).await, ["fit.pth changed"]);
    let page = visitor.get(&renamed.at("/review")).await;
    page.says("It was called").never_says("U+000D");
}

#[tokio::test]
async fn the_folder_that_macos_adds_does_not_spoil_the_difference() {
    let (store, dev, farid) = staffed().await;
    let first = [("p-1/a.py", "a"), ("__MACOSX/p-1/._a.py", "x")];
    let first = Entry::of_files(&dev, "Fit", &first).await;
    store.pass(&first, &[&farid]).await;
    let second = [("p-2/a.py", "b"), ("__MACOSX/p-2/._a.py", "x")];
    let second = Entry::of_files(&dev, "Fit", &second).await;
    assert_eq!(
        second.changes(&dev).await,
        ["__MACOSX/p-2/._a.py same", "p-2/a.py changed"]
    );
}

#[tokio::test]
async fn reviewers_are_told_of_other_entries_with_the_same_digest() {
    let (store, dev, farid) = staffed().await;
    let files = [("rows.py", "send(rows)")];
    let rejected = Entry::of_files(&dev, "Rows", &files).await;
    rejected.assign(&store.root, "farid").await.ok();
    rejected.reject(&farid).await.ok();
    let image = json!({"name": "Means", "image": "registry.example/means", "digest": digest_of(zipped(&files))});
    let disguised = Entry::from_reply(&dev.post("/store/algorithms", image).await);
    disguised.assign(&store.root, "farid").await.ok();

    let others = &farid.get(&disguised).await.ok()["same_digest"];
    assert_eq!(
        [&others[0]["name"], &others[0]["status"]],
        ["Rows", "rejected"]
    );
    let visitor = store.visit_as(&farid).await;
    let page = visitor.get(&disguised.at("/review")).await;
    page.says("The same digest").says("Rows").says("Rejected");

    disguised.approve(&farid).await.ok();
    let stranger = store.user("stranger").await;
    stranger.get(&disguised).await.is(200).never_says("Rows");
}
