//! Bodies that are too large. A server that waited for their end would never answer 413, since none
//! comes.

use futures_util::{Stream, StreamExt, stream};
use reqwest::Body;

use super::*;

const MIB: usize = 1 << 20;

/// Sent in chunks, without a length.
fn streamed(pieces: impl Stream<Item = Vec<u8>> + Send + 'static) -> Body {
    Body::wrap_stream(pieces.map(std::io::Result::Ok))
}

/// The start, and then spaces up to this length.
fn filled(start: &str, length: usize) -> Vec<u8> {
    [start.as_bytes(), &vec![b' '; length - start.len()]].concat()
}

fn endless(start: &str) -> Body {
    streamed(stream::iter([start.into()]).chain(stream::repeat(vec![b' '; 64 << 10])))
}

fn multipart(pages: &Visitor, path: &str) -> Call {
    let call = pages
        .call("POST", path)
        .header("sec-fetch-site", "same-origin");
    call.header("content-type", "multipart/form-data; boundary=edge")
}

fn field(name: &str) -> String {
    format!("--edge\r\nContent-Disposition: form-data; name=\"{name}\"; filename=\"a\"\r\n\r\n")
}

#[tokio::test]
async fn a_body_is_refused_before_its_end() {
    let study = Study::within(World::with().flag("--max-file-mib", "1").await).await;
    let root = &study.root;
    let owner = &study.north.admin;
    let pages = study.visit_as(&study.root).await;
    let model = study.publish(&study.north, "model", "base").await;
    let asked = question(root, "admin", &study.lab.resource()).to_string();
    let form = || {
        pages
            .call("POST", "/organizations")
            .header("sec-fetch-site", "same-origin")
    };

    // The limit, its name, a valid start of the body, and the call.
    type Door<'a> = (usize, &'a str, Option<&'a str>, &'a dyn Fn() -> Call);
    let doors: &[Door] = &[
        (
            256 << 10,
            "256 KiB",
            Some(r#"{"slug": "by-json"}"#),
            &|| root.call("POST", "/organizations"),
        ),
        (256 << 10, "256 KiB", Some("slug=by-form&padding="), &form),
        (256 << 10, "256 KiB", Some(&asked), &|| {
            root.call("POST", "/access/v1/evaluation")
        }),
        (4 * MIB, "4 MiB", Some(&asked), &|| {
            root.call("POST", "/access/v1/evaluations")
        }),
        (MIB, "1 MiB", Some("weights"), &|| {
            owner.call("PUT", &model.at("/files/model"))
        }),
        // A file of just this size is among the sheets.
        (20 * MIB, "20 MiB", None, &|| {
            root.call("POST", &study.lab.at("/import"))
        }),
    ];
    in_little_memory(&study, async {
        for (most, words, valid, call) in doors {
            let only_declared = call()
                .body(streamed(stream::pending()))
                .header("content-length", &(most + 1).to_string());
            assert_refused(&study, only_declared, 413, words).await;
            let start = valid.unwrap_or("username");
            let one_more =
                streamed(stream::iter([filled(start, most + 1)]).chain(stream::pending()));
            for body in [one_more, endless(start)] {
                call().body(body).await.is(413).says(words);
            }
            // What an upload had stored is discarded after its answer.
            let discarded =
                "SELECT count(*) FROM uploads WHERE id NOT IN (SELECT upload_id FROM files)";
            eventually("no trace", async || {
                (study.database.value(discarded).await == "0").then_some(())
            })
            .await;
            if valid.is_some() {
                let reply = call().body(filled(start, *most)).await;
                assert!(
                    reply.status < 400,
                    "refused at its limit of {words}: {reply}"
                );
            }
        }
    })
    .await;
}

#[tokio::test]
async fn a_form_with_a_file_is_refused_before_its_end() {
    let study = Study::within(World::with().flag("--max-file-mib", "1").await).await;
    let model = study.publish(&study.north, "model", "base").await;
    let admin = study.visit_as(&study.lab.admin).await;
    let owner = study.visit_as(&study.north.admin).await;
    let import = || multipart(&admin, &study.lab.at("/import"));
    in_little_memory(&study, async {
        for (name, words) in [
            ("file", "limit of 20 MiB"),
            ("carried", "limit of 20 MiB"),
            ("sheet", "limit of 4 KiB"),
        ] {
            assert_refused(&study, import().body(endless(&field(name))), 413, words).await;
        }
        let upload = multipart(&owner, &model.at("/files/model"))
            .body(endless(&field("file")))
            .await;
        owner.follow(&upload).await.says("at most 1 MiB");
    })
    .await;

    let with_fields = |count: usize| {
        let others = format!("{}\r\n", field("unused")).repeat(count - 1);
        import().body(format!(
            "{}username\nrita\r\n{others}--edge--\r\n",
            field("file")
        ))
    };
    assert_limits(&study, 400, &[(12, "12 fields", &with_fields)]).await;
}

#[tokio::test]
async fn a_batch_takes_little_memory_whatever_it_holds() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let batch = |action: &str, count: usize| {
        let defaults = question(&world.root, action, &lab.resource()).to_string();
        let body = format!(
            r#"{{"evaluations": [{}{{}}], {}"#,
            "{},".repeat(count - 1),
            &defaults[1..]
        );
        world.root.call("POST", "/access/v1/evaluations").body(body)
    };
    in_little_memory(&world, async {
        batch("admin", 1_300_000)
            .await
            .is(413)
            .says("10000 evaluations");
        batch(&format!("admin{}", " ".repeat(20_000)), 10_000)
            .await
            .is(200)
            .never_says("true");
    })
    .await;
}
