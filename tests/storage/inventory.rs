//! What a gate finds, and making assets of it.

use super::*;

impl Hospital {
    async fn surveyed(&self) -> Value {
        let look = async || {
            let summary = self.amara.get(&format!("{STORAGE}/survey")).await.ok();
            (summary["surveyed_at"].is_string() && summary["survey_wanted"] == false)
                .then_some(summary)
        };
        eventually("the survey", look).await
    }

    async fn contents(&self, query: &str) -> Vec<String> {
        let items = self
            .amara
            .list(&format!("{STORAGE}/contents?{query}"))
            .await;
        let line = |item: &Value| {
            format!(
                "{} {} {}",
                text(&item["uri"]).replace(PREFIX, ""),
                text(&item["kind"]),
                text(&item["coverage"])
            )
        };
        items.iter().map(line).collect()
    }

    fn pick(&self, field: &str, keys: &[&str]) -> Call {
        let uris: Vec<String> = keys.iter().map(|key| uri(key)).collect();
        self.amara
            .post(&format!("{STORAGE}/assets"), json!({field: uris}))
    }
}

#[tokio::test]
async fn an_admin_picks_assets_from_what_the_gate_found() {
    let it = Hospital::new().await;
    for key in [
        "g/__group/m",
        "g/ct/__schema/s",
        "g/ct/__fragments/f/a",
        "g/Read me.txt",
        "raw/2026/ct",
        "raw/b",
        "top.csv",
    ] {
        it.file(key, "x");
    }
    it.asset(&it.farid, "file", "pointed", "top.csv").await;
    let _gate = it.start_gate().await;
    assert_eq!(it.surveyed().await["uncovered"], 5);
    assert_eq!(
        it.contents("").await,
        [
            "g/ group uncovered",
            "g/Read me.txt file uncovered",
            "g/ct/ array uncovered",
            "raw/ folder uncovered",
            "raw/2026/ folder uncovered",
            "raw/2026/ct file uncovered",
            "raw/b file uncovered",
            "top.csv file waiting",
        ]
    );
    for other in [&it.farid, &it.lab.admin] {
        other.get(&format!("{STORAGE}/contents")).await.is(403);
    }
    it.pick("uris", &["g/", "absent"])
        .await
        .is(422)
        .says("did not find");
    it.pick("uris", &[]).await.is(422);

    assert_eq!(it.pick("uris", &["g/"]).dry_run().await.ok()["total"], 6);
    let made = it.pick("uris", &["g/"]).await.is(201).json();
    assert_eq!(
        each(made["assets"].as_array().unwrap(), "slug"),
        ["g", "read-me.txt", "ct"]
    );
    let ct = it.amara.get(&it.lab.at("/assets/ct")).await.ok();
    assert_eq!(
        [&ct["kind"], &ct["parent"], &ct["owner"]],
        ["array", "g", "organization:north"]
    );
    it.pick("whole_folders", &["raw/"]).await.is(201);
    assert_eq!(
        it.contents("folder=s3://north/study/raw/").await,
        ["raw/2026/ folder inside", "raw/b file inside"]
    );
    assert_eq!(it.contents("uncovered=true").await, [""; 0]);

    // What comes later goes into the group that is there, and the preview shows who gains by that.
    it.world
        .share(&it.lab.existing_asset(&it.amara, "g"), &it.ben, NOTHING)
        .content(READ)
        .await;
    it.file("g/raw", "x");
    it.amara
        .post(&format!("{STORAGE}/survey"), json!({}))
        .await
        .is(204);
    eventually("the new file", async || {
        (it.surveyed().await["uncovered"] == 1).then_some(())
    })
    .await;
    it.pick("uris", &["g/"])
        .dry_run()
        .await
        .says(r#""user":"ben""#);
    assert_eq!(
        it.pick("uris", &["g/"]).await.ok()["assets"][0]["slug"],
        "g-raw"
    );
    assert!(it.allows(&it.key(&it.ben).await, "get", "g/raw").await);
}

#[tokio::test]
async fn thousands_are_registered_at_once_and_listed_page_by_page() {
    let it = Hospital::new().await;
    for number in 0..2001 {
        it.file(&format!("many/{number:04}"), "");
    }
    let _gate = it.start_gate().await;
    let summary = it.surveyed().await;
    assert_eq!(
        (&summary["survey_complete"], &summary["uncovered"]),
        (&json!(false), &json!(2000))
    );
    it.pick("uris", &["many/"])
        .await
        .is(422)
        .says("2001 assets, and the limit is 2000");
    let keys: Vec<String> = (0..1200)
        .map(|number| format!("many/{number:04}"))
        .collect();
    it.pick("uris", &keys.iter().map(String::as_str).collect::<Vec<_>>())
        .await
        .is(201);

    let listing = async |user: &User, after: &str| {
        let asked = json!({"access_key_id": it.key(user).await["access_key_id"], "prefix": "north/", "after": after});
        let answer = it.gate.post("/gate/listings", asked).await.ok();
        (strings(&answer["places"]), answer["more"] == true)
    };
    let (first, more) = listing(&it.farid, "").await;
    let (second, still_more) = listing(&it.farid, first.last().unwrap()).await;
    assert_eq!(
        (first.len() + second.len(), more, still_more),
        (1200, true, false)
    );
    it.world
        .share(&it.lab.existing_asset(&it.amara, "1150"), &it.ben, READ)
        .await;
    assert_eq!(
        listing(&it.ben, "").await,
        (vec!["north/study/many/1150".to_owned()], false)
    );
}

#[tokio::test]
async fn a_survey_stays_under_the_prefix() {
    let it = Hospital::new().await;
    let report = |path: &str, count| {
        it.gate.post("/gate/surveys", json!({"findings": vec![json!({"path": path, "kind": "file"}); count], "complete": true}))
    };
    for bad in [
        "north/other",
        "north/study/../a",
        "north/study/a/",
        "north/study/\0",
    ] {
        report(bad, 1).await.is(422);
    }
    report("north/study/a", 10_001).await.is(422);
    report("north/study/<b>", 10_000).await.is(200);
    it.world
        .visit_as(&it.amara)
        .await
        .get(&format!("{STORAGE}/contents"))
        .await
        .is(200)
        .never_says("<b>");
}
