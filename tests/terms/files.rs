//! Uploads and downloads.

use reqwest::multipart::{Form, Part};
use tokio::{io::AsyncWriteExt, net::TcpStream};

use crate::support::*;

const MIB: usize = 1 << 20;

/// No two stretches of it are alike, so that a chunk out of place shows.
fn content(length: usize) -> Vec<u8> {
    (0u32..).flat_map(u32::to_le_bytes).take(length).collect()
}

fn without_length(content: Vec<u8>) -> reqwest::Body {
    reqwest::Body::wrap_stream(futures_util::stream::iter([Ok::<_, std::io::Error>(
        content,
    )]))
}

fn by_form(visitor: &Visitor, asset: &Resource, part: &str, name: &str, content: Vec<u8>) -> Call {
    let form = Form::new().part("file", Part::bytes(content).file_name(name.to_owned()));
    let call = visitor
        .call("POST", &asset.at(&format!("/files/{part}")))
        .header("sec-fetch-site", "same-origin");
    call.with(|request| request.multipart(form))
}

async fn nothing_is_stored(study: &Study) {
    let count = "SELECT (SELECT count(*) FROM uploads) + (SELECT count(*) FROM chunks) + (SELECT count(*) FROM files)";
    eventually("the upload to be discarded", async || {
        (study.database.value(count).await == "0").then_some(())
    })
    .await;
    assert_eq!(study.recorded("file.uploaded").await.len(), 0);
}

#[tokio::test]
async fn a_file_is_uploaded_once_and_comes_back_the_same() {
    let study = Study::new().await;
    let owner = &study.north.admin;
    let pages = study.visit_as(&study.north.admin).await;
    for length in [1, MIB / 4, MIB + 7] {
        let cohort = study
            .publish(&study.north, "dataset", &format!("d{length}"))
            .await;
        let bytes = content(length);
        owner.download(&cohort, "opener").await.is(404);
        let stored = owner
            .upload(&cohort, "opener", without_length(bytes.clone()))
            .await
            .ok();
        assert_eq!(
            (&stored["digest"], &stored["size"]),
            (&json!(digest(&bytes)), &json!(length))
        );
        by_form(&pages, &cohort, "description", "about.md", bytes.clone())
            .await
            .redirect();
        for part in ["opener", "description"] {
            owner.upload(&cohort, part, "other").await.is(409);
            assert!(study.lake.admin.download(&cohort, part).await.is(200).bytes == bytes);
            assert!(
                pages
                    .get(&cohort.at(&format!("/files/{part}")))
                    .await
                    .is(200)
                    .bytes
                    == bytes
            );
        }
    }
}

#[tokio::test]
async fn of_uploads_at_once_one_is_kept() {
    let study = Study::new().await;
    let code = study.publish(&study.north, "algorithm", "code").await;
    let owner = &study.north.admin;
    let uploads = (0..4).map(|n| owner.upload(&code, "archive", vec![n; MIB]).into_future());
    let replies = futures_util::future::join_all(uploads).await;
    let kept: Vec<&Reply> = replies.iter().filter(|reply| reply.status != 409).collect();
    assert_eq!(kept.len(), 1);
    assert_eq!(
        kept[0].ok()["digest"],
        digest(owner.download(&code, "archive").await.bytes)
    );
    let uploads =
        async || (study.database.value("SELECT count(*) FROM uploads").await == "1").then_some(());
    eventually("the others to be discarded", uploads).await;
}

#[tokio::test]
async fn each_kind_takes_its_own_files_and_a_dataset_never_its_data() {
    let study = Study::new().await;
    let owner = &study.north.admin;
    let kinds = [
        ("dataset", "opener description"),
        ("algorithm", "archive"),
        ("metric", "archive"),
        ("model", "model"),
    ];
    for (kind, parts) in kinds {
        let asset = study.publish(&study.north, kind, kind).await;
        for part in ["opener", "description", "archive", "model", "data"] {
            let reply = owner.upload(&asset, part, "content").await;
            assert_eq!(reply.is_success(), parts.contains(part), "{reply}");
        }
    }
    owner
        .upload(&study.lab.array(owner, "array").await, "archive", "content")
        .await
        .is(422);
}

#[tokio::test]
async fn a_file_must_hash_to_what_was_declared() {
    let study = Study::new().await;
    let owner = &study.north.admin;
    let code = study
        .publish(&study.north, "algorithm", "code")
        .set("digest", digest("right"))
        .await;
    let open = study.publish(&study.north, "metric", "open").await;
    owner
        .upload(&code, "archive", "wrong")
        .await
        .is(422)
        .says(&digest("wrong"))
        .says(&digest("right"));
    owner
        .upload(&code, "archive", "wrong")
        .query("digest", &digest("wrong"))
        .await
        .is(422);
    owner
        .upload(&open, "archive", "wrong")
        .query("digest", &digest("right"))
        .await
        .is(422);
    owner
        .upload(&open, "archive", "")
        .await
        .is(422)
        .says("empty");
    owner
        .upload(&open, "archive", "right")
        .dry_run()
        .await
        .is(422);
    let pages = study.visit_as(owner).await;
    pages
        .follow(&by_form(&pages, &code, "archive", "a.py", "wrong".into()).await)
        .await
        .says("hashes to");
    nothing_is_stored(&study).await;
    owner.upload(&code, "archive", "right").await.ok();
}

#[tokio::test]
async fn a_file_may_be_as_large_as_the_limit_and_no_larger() {
    let study = Study::within(World::with().flag("--max-file-mib", "1").await).await;
    let model = study.publish(&study.north, "model", "base").await;
    let owner = &study.north.admin;
    owner
        .upload(&model, "model", without_length(content(MIB + 1)))
        .await
        .is(413)
        .says("at most 1");
    let pages = study.visit_as(owner).await;
    pages
        .follow(&by_form(&pages, &model, "model", "m", content(MIB + 1)).await)
        .await
        .says("A file has at most 1");
    let never_sent =
        reqwest::Body::wrap_stream(futures_util::stream::pending::<std::io::Result<Vec<u8>>>());
    owner
        .upload(&model, "model", never_sent)
        .header("content-length", &(MIB + 1).to_string())
        .await
        .is(413);
    nothing_is_stored(&study).await;
    owner.upload(&model, "model", content(MIB)).await.ok();
}

/// Sends the start of a request, and waits until some of its body is in the database.
async fn begin(study: &Study, head: &str) -> TcpStream {
    let mut socket = TcpStream::connect(study.url.trim_start_matches("http://"))
        .await
        .unwrap();
    socket
        .write_all(&[head.as_bytes(), &content(MIB)].concat())
        .await
        .unwrap();
    let arrived =
        async || (study.database.value("SELECT count(*) FROM chunks").await != "0").then_some(());
    eventually("the first chunk", arrived).await;
    socket
}

fn api_head(study: &Study, asset: &Resource, user: &User, framing: &str) -> String {
    let host = study.url.trim_start_matches("http://");
    let token = user.token.as_ref().unwrap();
    let path = asset.at("/files/model");
    format!(
        "PUT /api/v1{path} HTTP/1.1\r\nHost: {host}\r\nAuthorization: Bearer {token}\r\n{framing}"
    )
}

#[tokio::test]
async fn an_upload_that_breaks_off_leaves_nothing() {
    let study = Study::new().await;
    let model = study.publish(&study.north, "model", "base").await;
    let owner = &study.north.admin;
    let signed_in = study.visitor().sign_in(&owner.name, PASSWORD).await;
    let cookies = signed_in.headers.get_all("set-cookie").iter();
    let cookies: Vec<&str> = cookies
        .map(|cookie| cookie.to_str().unwrap().split(';').next().unwrap())
        .collect();
    let form = format!(
        "POST {} HTTP/1.1\r\nHost: {}\r\nCookie: {}\r\nSec-Fetch-Site: same-origin\r\nContent-Length: {}\r\n\
         Content-Type: multipart/form-data; boundary=edge\r\n\r\n\
         --edge\r\nContent-Disposition: form-data; name=\"file\"; filename=\"m\"\r\n\r\n",
        model.at("/files/model"),
        study.url.trim_start_matches("http://"),
        cookies.join("; "),
        2 * MIB,
    );
    for head in [
        api_head(
            &study,
            &model,
            owner,
            &format!("Content-Length: {}\r\n\r\n", 2 * MIB),
        ),
        api_head(
            &study,
            &model,
            owner,
            &format!("Transfer-Encoding: chunked\r\n\r\n{:x}\r\n", 2 * MIB),
        ),
        form,
    ] {
        drop(begin(&study, &head).await);
        nothing_is_stored(&study).await;
    }
    owner.upload(&model, "model", "whole").await.ok();
}

#[tokio::test]
async fn an_upload_is_refused_if_its_sender_loses_the_right_on_the_way() {
    let study = Study::new().await;
    let model = study.publish(&study.north, "model", "base").await;
    let head = api_head(
        &study,
        &model,
        &study.north.admin,
        &format!("Content-Length: {}\r\n\r\n", MIB + 1),
    );
    let mut socket = begin(&study, &head).await;
    study.lab.remove(&study.north.admin).await;
    socket.write_all(b"!").await.unwrap();
    nothing_is_stored(&study).await;
}

#[tokio::test]
async fn a_download_is_an_attachment_whatever_the_file_is_called() {
    let study = Study::new().await;
    let owner = &study.north.admin;
    let pages = study.visit_as(&study.north.admin).await;
    let names = [
        ("../../etc/passwd", "passwd"),
        ("C:\\Users\\me\\code.py", "code.py"),
        ("a\"; filename=\"b.exe", "a___filename__b.exe"),
        (
            "<img src=x onerror=alert(1)>.html",
            "_img_src_x_onerror_alert_1__.html",
        ),
        ("größe.svg", "gr__e.svg"),
    ];
    for (n, (given, plain)) in names.into_iter().enumerate() {
        let code = study
            .publish(&study.north, "algorithm", &format!("code-{n}"))
            .await;
        owner
            .upload(&code, "archive", "x")
            .query("filename", "a\r\nSet-Cookie: b")
            .await
            .is(422);
        owner
            .upload(&code, "archive", "<script>alert(1)</script>")
            .query("filename", given)
            .await
            .ok();
        for reply in [
            owner.download(&code, "archive").await,
            pages.get(&code.at("/files/archive")).await,
        ] {
            let disposition = reply.is(200).header("content-disposition");
            let exact = disposition.strip_prefix(&format!(
                "attachment; filename=\"{plain}\"; filename*=UTF-8''"
            ));
            assert!(
                exact.is_some_and(|name| !name.contains([' ', '"', ';', '/', '\\'])),
                "{disposition}"
            );
            assert_eq!(reply.header("content-type"), "application/octet-stream");
            assert_eq!(reply.header("x-content-type-options"), "nosniff");
            assert!(reply.header("cache-control").contains("no-store"));
        }
        pages.get(&code.path).await.is(200).never_says("<img src=x");
    }
}

#[tokio::test]
async fn every_download_is_decided_and_recorded() {
    let study = Study::new().await;
    let code = study
        .register(&study.north, "algorithm", "code", "helix", "lake")
        .await;
    study
        .north
        .admin
        .upload(&code, "archive", "print()")
        .await
        .ok();
    for refused in [&study.helix.admin, &study.lab.admin, &study.root] {
        refused.download(&code, "archive").await.is(403);
        study
            .visit_as(refused)
            .await
            .get(&code.at("/files/archive"))
            .await
            .is(403);
    }
    study.lake.admin.download(&code, "archive").await.is(200);
    study
        .visit_as(&study.rita)
        .await
        .get(&code.at("/files/archive"))
        .await
        .is(200);
    assert_eq!(
        each(&study.recorded("file.downloaded").await, "actor"),
        ["rita", "lake-admin"]
    );
    study
        .north
        .admin
        .get("/history")
        .await
        .says("lake-admin downloaded");

    study
        .database
        .sql("ALTER TABLE history ADD CONSTRAINT out_of_order CHECK (false) NOT VALID")
        .await;
    study
        .lake
        .admin
        .download(&code, "archive")
        .await
        .is(500)
        .never_says("print()");
}
