//! Real use, and shares that nobody uses.

use super::*;

impl Hospital {
    async fn report(&self, user: &User, asset: &str, days_ago: u32) {
        let one = json!({"access_key_id": "RMT0", "user": user.name, "asset": asset, "wrote": false,
            "requests": 1, "seconds_ago": days_ago * 86_400});
        self.gate
            .post("/gate/reports", json!({"version": "1", "uses": [one]}))
            .await
            .ok();
    }

    /// Moves the beginning of every share and confirmation so far into the past.
    async fn age(&self, days: u32) {
        let statements = format!(
            "SET session_replication_role = replica;
             UPDATE shares SET valid_from = valid_from - interval '{days} days';
             UPDATE confirmed_places SET confirmed_at = confirmed_at - interval '{days} days'"
        );
        self.world.database.sql(&statements).await;
    }

    async fn unused(&self) -> Vec<String> {
        let attention = self.lab.admin.get(&self.lab.at("/attention")).await.ok();
        let pair = |share: &Value| {
            format!(
                "{} {}",
                text(&share["asset"]["name"]),
                text(&share["grantee"]["id"])
            )
        };
        attention["unused_shares"]
            .as_array()
            .unwrap()
            .iter()
            .map(pair)
            .collect()
    }
}

#[tokio::test]
async fn use_is_summed_by_user_asset_and_day() {
    let it = Hospital::new().await;
    let group = it.asset(&it.amara, "group", "group", "g").await;
    let scans = it
        .asset(&it.amara, "array", "scans", "scans")
        .inside(&group)
        .await;
    it.file("scans/__schema/s", "schema");
    it.world.share(&scans, &it.ben, WRITE).await;
    let mut gate = it.start_gate().await;
    let [ben, farid] = [it.key(&it.ben).await, it.key(&it.farid).await];
    for _ in 0..20 {
        gate.call(&farid, Method::Get, "scans/__schema/s")
            .await
            .is(200);
    }
    gate.call(&ben, Method::Put, "scans/a")
        .body("a")
        .await
        .is(200);
    // None of these is reading or writing.
    gate.call(&ben, Method::Get, "scans/__schema/s")
        .await
        .is(200);
    gate.call(&ben, Method::Get, "scans/a").await.is(403);
    gate.call(&farid, Method::Head, "scans/a").await.is(200);
    gate.call(&farid, Method::Get, "scans/absent").await.is(404);
    gate.process.terminate();

    let seen_by = async |user: &User, asset: &Resource| -> Vec<String> {
        let line =
            |one: &Value| format!("{} {} {}", text(&one["user"]), one["reads"], one["writes"]);
        user.list(&asset.at("/use"))
            .await
            .iter()
            .map(line)
            .collect()
    };
    for (overseer, asset) in [
        (&it.amara, &scans),
        (&it.lab.admin, &scans),
        (&it.amara, &group),
    ] {
        assert_eq!(seen_by(overseer, asset).await, ["ben 0 1", "farid 20 0"]);
    }
    assert_eq!(seen_by(&it.farid, &scans).await, ["farid 20 0"]);
    let rows = "SELECT count(*) = count(DISTINCT (user_id, asset_id, day)) AND count(*) <= 3 FROM asset_use";
    assert_eq!(it.world.database.sql(rows).await, [["t"]]);
    assert!(it.farid.list("/me/storage-keys").await[0]["last_used_at"].is_string());

    let explain = |who: &str| {
        it.amara
            .get(&it.lab.at("/explanation"))
            .query("subject", who)
            .query("resource", "asset:scans")
    };
    explain("user:ben")
        .await
        .says("Last written on")
        .says("and never read.");
    explain("organization:north").await.says("Last read on");
    explain("user:amara")
        .await
        .says("Never read or written through the gate.");
}

#[tokio::test]
async fn a_gate_reports_only_on_its_organization_s_assets() {
    let it = Hospital::new().await;
    let foreign = it.lab.array(&it.ben, "foreign").await;
    let scans = it.asset(&it.amara, "array", "scans", "scans").await;
    it.report(&it.ben, "foreign", 0).await;
    it.report(&it.world.user("stranger").await, "scans", 0)
        .await;
    it.report(&it.ben, "\0", 0).await;
    assert_eq!(
        it.ben.list(&foreign.at("/use")).await.len() + it.amara.list(&scans.at("/use")).await.len(),
        0
    );
}

#[tokio::test]
async fn a_share_that_nobody_has_used_for_90_days_is_pointed_out() {
    let it = Hospital::new().await;
    let chen = it.lab.member("chen").await;
    let south = it.lab.organization("south", &[&chen]).await;
    let group = it.lab.group(&it.amara, "group").owned_by(&it.north).await;
    let scans = it
        .asset(&it.amara, "array", "scans", "scans")
        .inside(&group)
        .await;
    let elsewhere = it.lab.array(&it.amara, "elsewhere").await;
    it.world.share(&group, &south, READ).content(READ).await;
    for asset in [&scans, &elsewhere] {
        it.world.share(asset, &it.ben, READ).await;
        it.world.share(asset, EVERYONE, WRITE).await;
    }
    it.age(89).await;
    assert_eq!(it.unused().await, [""; 0]);
    it.age(2).await;
    it.world.share(&scans, &chen, WRITE).await;
    it.report(&it.ben, "scans", 92).await;
    it.report(&it.farid, "scans", 1).await;
    assert_eq!(
        it.unused().await,
        ["group south", "scans everyone", "scans ben"]
    );
    let pages = it.world.visit_as(&it.lab.admin).await;
    pages
        .get(&it.lab.at(""))
        .await
        .says("has not been used for 90 days");

    it.report(&chen, "scans", 89).await;
    assert_eq!(it.unused().await, ["scans ben"]);
    let review = it
        .lab
        .admin
        .post(&it.lab.at("/reviews"), json!({"name": "Yearly"}))
        .await
        .ok();
    let review = it.lab.at(&format!("/reviews/{}", review["id"]));
    let mut lines = it.amara.list(&format!("{review}/grants")).await;
    lines.retain(|line| line["unused"] == true);
    assert_eq!(each(&lines, "grantee"), ["user:ben"]);
    pages.get(&review).await.says("Not used for 90 days");
}
