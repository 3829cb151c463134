//! Routes of users and organizations.

use super::Cast;

pub const ROUTES: &str = r#"
GET /api/v1/users                                           401 403 403 200  200
POST /api/v1/users                                          401 403 403 403  201  {"username": "a"}
GET /api/v1/users/{user}                                    401 404 200 200  200
PATCH /api/v1/users/{user}                                  401 404 403 403  200  {"platform_admin": true}
POST /api/v1/users/{user}/password-link                     401 404 403 403  201  {}
GET /api/v1/organizations                                   401 200 200 200  200
POST /api/v1/organizations                                  401 403 403 403  201  {"slug": "a"}
GET /api/v1/organizations/{organization}                    401 404 200 200  200
PATCH /api/v1/organizations/{organization}                  401 404 403 403  200  {"name": "A"}
GET /api/v1/organizations/{organization}/members            401 404 200 403  200
PUT /api/v1/organizations/{organization}/members/{user}     401 404 403 403  204  {"role": "admin"}
DELETE /api/v1/organizations/{organization}/members/{user}  401 404 403 403  204

GET /users                                                  401 403 403 200  200
POST /users                                                 401 403 403 403  200  username=b
GET /users/{user}                                           401 404 200 200  200
POST /users/{user}                                          401 404 403 403  303  name=B
POST /users/{user}/standing                                 401 404 403 403  200  active=false
POST /users/{user}/password-link                            401 404 403 403  200
GET /organizations                                          401 200 200 200  200
POST /organizations                                         401 403 403 403  303  slug=b
GET /organizations/{organization}                           401 404 200 200  200
POST /organizations/{organization}                          401 404 403 403  303  name=B
POST /organizations/{organization}/members                  401 404 403 403  303  username=$user&role=admin
POST /organizations/{organization}/members/{user}/remove    401 404 403 403  200
GET /suggestions/{what=users}                               401 403 403 200  200
GET /suggestions/{what=organizations}                       401 200 200 200  200
"#;

pub async fn prepare(_: &mut Cast) {}
