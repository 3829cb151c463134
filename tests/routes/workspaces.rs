//! Routes of workspaces, their members and the organizations that take part.

use super::Cast;

pub const ROUTES: &str = r#"
GET /workspaces                                                             401 200 200 200  200
POST /workspaces                                                            401 403 403 403  303  slug=a
GET /workspaces/{workspace}                                                 401 404 200 404  200
GET /workspaces/{workspace}/settings                                        401 404 403 404  200
POST /workspaces/{workspace}/settings                                       401 404 403 404  303  name=A
GET /workspaces/{workspace}/members                                         401 404 200 404  200
POST /workspaces/{workspace}/members                                        401 404 403 404  303  username=$user&role=administrator
POST /workspaces/{workspace}/members/{user}/remove                          401 404 403 404  200
GET /workspaces/{workspace}/organizations                                   401 404 200 404  200
POST /workspaces/{workspace}/organizations                                  401 404 403 404  303  organization=south
POST /workspaces/{workspace}/organizations/{organization}/model-export      401 404 403 404  200  enabled=true
POST /workspaces/{workspace}/organizations/{organization}/remove            401 404 403 404  200
GET /workspaces/{workspace}/suggestions/{what=members}                      401 404 200 404  200
GET /workspaces/{workspace}/suggestions/{what=resources}                    401 404 200 404  200
POST /workspaces/{workspace}/delete                                         401 404 403 404  -    confirmation=lab

GET /api/v1/workspaces                                                      401 200 200 200  200
POST /api/v1/workspaces                                                     401 403 403 403  201  {"slug": "b"}
GET /api/v1/workspaces/{workspace}                                          401 404 200 404  200
PATCH /api/v1/workspaces/{workspace}                                        401 404 403 404  200  {"name": "B"}
GET /api/v1/workspaces/{workspace}/members                                  401 404 200 404  200
GET /api/v1/workspaces/{workspace}/members/{user}                           401 404 200 404  200
PUT /api/v1/workspaces/{workspace}/members/{user}                           401 404 403 404  204  {"role": "administrator"}
DELETE /api/v1/workspaces/{workspace}/members/{user}                        401 404 403 404  204
GET /api/v1/workspaces/{workspace}/organizations                            401 404 200 404  200
PUT /api/v1/workspaces/{workspace}/organizations/{organization=south}       401 404 403 404  204  {}
PUT /api/v1/workspaces/{workspace}/organizations/{organization}/model-export  401 404 403 404  204  {"enabled": true}
DELETE /api/v1/workspaces/{workspace}/organizations/{organization}          401 404 403 404  204
DELETE /api/v1/workspaces/{workspace}                                       401 404 403 404  204
"#;

pub async fn prepare(cast: &mut Cast) {
    cast.world.organization("south", &[]).await;
}
