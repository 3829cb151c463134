//! Routes of storages, keys and gates.

use super::Cast;
use crate::support::*;

/// A gate's routes take no person's token; `crate::storage` calls them with a gate's.
pub const ROUTES: &str = r#"
GET /workspaces/{workspace}/storages                                    401 404 200 404  200
POST /workspaces/{workspace}/storages                                   401 404 403 404  200  slug=b&organization=north&prefix=s3://bbb/&endpoint=http://b
GET /workspaces/{workspace}/storages/{storage}                          401 404 200 404  200
GET /workspaces/{workspace}/storages/{storage}/settings                 401 404 403 404  200
POST /workspaces/{workspace}/storages/{storage}/settings                401 404 403 404  303  name=Archive
GET /workspaces/{workspace}/storages/{storage}/contents                 401 404 403 404  200
POST /workspaces/{workspace}/storages/{storage}/contents                401 404 403 404  200  uris=s3://north/found
POST /workspaces/{workspace}/storages/{storage}/survey                  401 404 403 404  303
POST /workspaces/{workspace}/storages/{storage}/confirmations           401 404 403 404  200  assets=waiting+s3://north/waiting
POST /workspaces/{workspace}/storages/{storage}/confirmations/{asset=served}/take-back  401 404 403 404  200
POST /workspaces/{workspace}/storages/{storage}/keys                    401 404 200 404  200  name=K&asset=served
GET /workspaces/{workspace}/assets/{asset=served}/use                   401 404 200 404  200
GET /workspaces/{workspace}/assets/{asset=hidden}/use                   401 404 404 404  200
POST /workspaces/{workspace}/assets/{asset=served}/link                 401 404 200 404  200
POST /workspaces/{workspace}/storages/{storage}/token                   401 404 403 404  200  understood=true
POST /workspaces/{workspace}/storages/{storage}/remove                  401 404 403 404  200
POST /account/storage-keys/{id=$key}/revoke                             401 404 404 404  303

GET /api/v1/workspaces/{workspace}/storages                             401 404 200 404  200
POST /api/v1/workspaces/{workspace}/storages                            401 404 403 404  201  {"slug": "c", "organization": "north", "prefix": "s3://ccc/", "endpoint": "http://c"}
GET /api/v1/workspaces/{workspace}/storages/{storage}                   401 404 200 404  200
PATCH /api/v1/workspaces/{workspace}/storages/{storage}                 401 404 403 404  200  {"name": "Vault"}
GET /api/v1/workspaces/{workspace}/storages/{storage}/survey            401 404 403 404  200
POST /api/v1/workspaces/{workspace}/storages/{storage}/survey           401 404 403 404  204  {}
GET /api/v1/workspaces/{workspace}/storages/{storage}/contents          401 404 403 404  200
POST /api/v1/workspaces/{workspace}/storages/{storage}/assets           401 404 403 404  201  {"uris": ["s3://north/found"]}
GET /api/v1/workspaces/{workspace}/storages/{storage}/waiting           401 404 403 404  200
POST /api/v1/workspaces/{workspace}/storages/{storage}/confirmations    401 404 403 404  204  {"assets": {"waiting": "s3://north/waiting"}}
GET /api/v1/workspaces/{workspace}/storages/{storage}/keys              401 404 200 404  200
POST /api/v1/workspaces/{workspace}/storages/{storage}/keys             401 404 201 404  201  {"name": "K"}
GET /api/v1/workspaces/{workspace}/assets/{asset=served}/serving        401 404 200 404  200
GET /api/v1/workspaces/{workspace}/assets/{asset=hidden}/serving        401 404 404 404  200
GET /api/v1/workspaces/{workspace}/assets/{asset=served}/use            401 404 200 404  200
GET /api/v1/workspaces/{workspace}/assets/{asset=hidden}/use            401 404 404 404  200
POST /api/v1/workspaces/{workspace}/assets/{asset=served}/links         401 404 201 404  201  {}
GET /api/v1/me/storage-keys                                             401 200 200 200  200
DELETE /api/v1/me/storage-keys/{id=$key}                                401 404 404 404  204
POST /api/v1/workspaces/{workspace}/storages/{storage}/token            401 404 403 404  201  {}
DELETE /api/v1/workspaces/{workspace}/storages/{storage}/confirmations/{asset=served}  401 404 403 404  204
DELETE /api/v1/workspaces/{workspace}/storages/{storage}                401 404 403 404  204

GET /api/v1/gate/storage                                                401 401 401 401  401
POST /api/v1/gate/secrets                                               401 401 401 401  401  {"access_key_id": "K"}
POST /api/v1/gate/decisions                                             401 401 401 401  401  {"access_key_id": "K", "questions": []}
POST /api/v1/gate/listings                                              401 401 401 401  401  {"access_key_id": "K", "prefix": "", "after": ""}
POST /api/v1/gate/reports                                               401 401 401 401  401  {"version": "1", "uses": []}
POST /api/v1/gate/surveys                                               401 401 401 401  401  {"findings": [], "complete": true}
"#;

pub async fn prepare(cast: &mut Cast) {
    let lab = &cast.lab;
    let keeper = &lab.admin;
    let new = json!({"slug": "archive", "organization": "north", "prefix": "s3://north/", "endpoint": "http://a"});
    let token = text(&keeper.post(&lab.at("/storages"), new).await.ok()["token"]);
    let survey = json!({"findings": [{"path": "north/found", "kind": "file"}], "complete": true});
    keeper
        .with_token(&token)
        .post("/gate/surveys", survey)
        .await
        .ok();
    for (by, slug) in [(keeper, "served"), (&cast.member, "waiting")] {
        lab.asset(by, "file", slug)
            .owned_by(&cast.north)
            .set("uri", format!("s3://north/{slug}"))
            .await;
    }
    lab.array(keeper, "hidden").await;
    let key = keeper
        .post(&lab.at("/storages/archive/keys"), json!({"name": "Own"}))
        .await
        .ok();
    cast.set("storage", "archive");
    cast.set("key", &key["id"]);
}
