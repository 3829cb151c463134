//! Routes of computations and their roles.

use super::Cast;

pub const ROUTES: &str = r#"
GET /workspaces/{workspace}/computations                                    401 404 200 404  200
POST /workspaces/{workspace}/computations                                   401 404 303 404  303  slug=a-$caller&task=train
GET /workspaces/{workspace}/computations/{computation}                      401 404 200 404  200
GET /workspaces/{workspace}/computations/{computation}/roles                401 404 200 404  200
POST /workspaces/{workspace}/computations/{computation}/roles               401 404 403 404  200  username=$user&roles=runner
GET /workspaces/{workspace}/computations/{computation}/settings             401 404 403 404  200
POST /workspaces/{workspace}/computations/{computation}/settings            401 404 403 404  303  name=A
POST /workspaces/{workspace}/computations/{computation}/delete              401 404 403 404  200

GET /api/v1/workspaces/{workspace}/roles                                    401 404 200 404  200
GET /api/v1/workspaces/{workspace}/computations                             401 404 200 404  200
POST /api/v1/workspaces/{workspace}/computations                            401 404 201 404  201  {"slug": "b-$caller", "task": "train"}
GET /api/v1/workspaces/{workspace}/computations/{computation}               401 404 200 404  200
PATCH /api/v1/workspaces/{workspace}/computations/{computation}             401 404 403 404  200  {"name": "B"}
GET /api/v1/workspaces/{workspace}/computations/{computation}/roles         401 404 200 404  200
GET /api/v1/workspaces/{workspace}/computations/{computation}/roles/{user}  401 404 200 404  200
PUT /api/v1/workspaces/{workspace}/computations/{computation}/roles/{user}  401 404 403 404  204  {"roles": ["editor"]}
DELETE /api/v1/workspaces/{workspace}/computations/{computation}/roles/{user}  401 404 403 404  204
DELETE /api/v1/workspaces/{workspace}/computations/{computation}            401 404 403 404  204
"#;

pub async fn prepare(_: &mut Cast) {}
