//! Routes of assets and their shares.

use super::Cast;

pub const ROUTES: &str = r#"
GET /workspaces/{workspace}/assets                                     401 404 200 404  200
GET /workspaces/{workspace}/new-asset                                  401 404 200 404  200
POST /workspaces/{workspace}/assets                                    401 404 303 404  303  slug=a-$caller&kind=file
GET /workspaces/{workspace}/assets/{asset}                             401 404 200 404  200
GET /workspaces/{workspace}/assets/{asset=group}                       401 404 404 404  200
GET /workspaces/{workspace}/assets/{asset}/settings                    401 404 403 404  200
POST /workspaces/{workspace}/assets/{asset}/settings                   401 404 403 404  303  name=A
POST /workspaces/{workspace}/assets/{asset}/move                       401 404 403 404  200  parent=group
POST /workspaces/{workspace}/assets/{asset}/transfer                   401 404 403 404  200  owner=user:member
GET /workspaces/{workspace}/assets/{asset}/sharing                     401 404 403 404  200
POST /workspaces/{workspace}/assets/{asset}/sharing                    401 404 403 404  303  grantee=everyone&permissions=write
POST /workspaces/{workspace}/assets/{asset}/sharing/revoke             401 404 403 404  200  grantee=$grantee
POST /workspaces/{workspace}/assets/{asset}/delete                     401 404 403 404  200

GET /api/v1/workspaces/{workspace}/assets                              401 404 200 404  200
POST /api/v1/workspaces/{workspace}/assets                             401 404 201 404  201  {"slug": "b-$caller", "kind": "file"}
GET /api/v1/workspaces/{workspace}/assets/{asset}                      401 404 200 404  200
GET /api/v1/workspaces/{workspace}/assets/{asset=group}                401 404 404 404  200
PATCH /api/v1/workspaces/{workspace}/assets/{asset}                    401 404 403 404  200  {"name": "B"}
POST /api/v1/workspaces/{workspace}/assets/{asset=dataset}/withdraw    401 404 403 404  204  {}
GET /api/v1/workspaces/{workspace}/assets/{asset}/shares               401 404 403 404  200
PUT /api/v1/workspaces/{workspace}/assets/{asset}/shares/{grantee}     401 404 403 404  204  {"permissions": ["write"]}
DELETE /api/v1/workspaces/{workspace}/assets/{asset}/shares/{grantee}  401 404 403 404  204
DELETE /api/v1/workspaces/{workspace}/assets/{asset}                   401 404 403 404  204
"#;

pub async fn prepare(cast: &mut Cast) {
    let lab = &cast.lab;
    lab.group(&lab.admin, "group").await;
    lab.asset(&lab.admin, "dataset", "dataset")
        .owned_by(&cast.north)
        .await;
    cast.set("grantee", "user:colleague");
}
