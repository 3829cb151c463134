//! Routes that answer who may do what, and what happened.

use super::Cast;
use crate::support::*;

pub const ROUTES: &str = r#"
GET /healthz                                                                200 200 200 200  200
GET /readyz                                                                 200 200 200 200  200
GET /api/v1/openapi.json                                                    200 200 200 200  200
GET /reference                                                              200 200 200 200  200
POST /access/v1/evaluation                                                  401 403 403 403  200  $question
POST /access/v1/evaluations                                                 401 403 403 403  200  {"evaluations": [$question]}
GET /api/v1/history                                                         401 200 200 200  200
GET /api/v1/history/{id}                                                    401 404 404 404  200
GET /api/v1/workspaces/{workspace}/history                                  401 404 200 404  200
GET /api/v1/workspaces/{workspace}/matrix                                   401 404 200 404  200
GET /api/v1/workspaces/{workspace}/matrix?group=$asset                      401 404 403 404  200
GET /api/v1/workspaces/{workspace}/explanation?subject=user:$user&resource=asset:$asset  401 404 403 404  200
GET /api/v1/workspaces/{workspace}/members/{user}/access                    401 404 403 404  200
GET /api/v1/workspaces/{workspace}/members/{user}/access-changes?compare_to=2020-01-01T00:00:00Z  401 404 403 404  200

GET /access                                                                 401 200 200 200  200
GET /access?workspace=$workspace                                            401 404 200 404  200
GET /history                                                                401 200 200 200  200
GET /workspaces/{workspace}/history                                         401 404 200 404  200
GET /workspaces/{workspace}/matrix                                          401 404 200 404  200
GET /workspaces/{workspace}/explanation?subject=user:$user&resource=asset:$asset  401 404 403 404  200
GET /workspaces/{workspace}/members/{user}                                  401 404 403 404  200
"#;

pub async fn prepare(cast: &mut Cast) {
    let scans = cast.lab.existing_asset(&cast.lab.admin, "scans");
    cast.set("question", question("user:colleague", "read", &scans));
    let about_the_colleague = cast
        .world
        .root
        .list("/history?workspace=lab&person=colleague")
        .await;
    cast.set("id", &about_the_colleague[0]["id"]);
}
