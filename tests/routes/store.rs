//! Routes of the algorithm store. The member is a viewer there, and the keeper a root.

use super::Cast;
use crate::support::*;

pub const ROUTES: &str = r#"
GET /api/v1/store/me                                        401 200 200 200  200
GET /api/v1/store/users                                     401 403 200 403  200
GET /api/v1/store/users/{user}                              401 404 200 404  200
PUT /api/v1/store/users/{user}                              401 403 403 403  204  {"roles": ["developer", "reviewer"]}
GET /api/v1/store/roles                                     401 403 200 403  200
POST /api/v1/store/roles                                    401 403 403 403  201  {"slug": "a", "rules": []}
GET /api/v1/store/roles/{role}                              401 403 200 403  200
PATCH /api/v1/store/roles/{role}                            401 403 403 403  200  {"name": "B"}
GET /api/v1/store/policies                                  401 403 200 403  200
PATCH /api/v1/store/policies                                401 403 403 403  200  {"min_reviewers": 4}
GET /api/v1/store/servers                                   401 403 200 403  200
POST /api/v1/store/servers                                  401 401 401 401  -    {}
GET /api/v1/store/queue                                     401 200 200 200  200
GET /api/v1/store/algorithms                                401 200 200 200  200
POST /api/v1/store/algorithms                               401 403 403 403  201  {"name": "A", "image": "a", "digest": "$digest"}
GET /api/v1/store/algorithms/{entry}                        401 404 200 404  200
PATCH /api/v1/store/algorithms/{entry=$own}                 401 404 403 404  200  {"description": "A"}
PUT /api/v1/store/algorithms/{entry}/maintainers/{user}     401 404 403 404  204  {}
DELETE /api/v1/store/algorithms/{entry}/maintainers/{user}  401 404 403 404  204
GET /api/v1/store/algorithms/{entry}/candidates             401 404 403 404  200
PUT /api/v1/store/algorithms/{entry}/reviews/{user}         401 404 403 404  204  {}
DELETE /api/v1/store/algorithms/{entry}/reviews/{user}      401 404 403 404  204
GET /api/v1/store/algorithms/{entry}/comments               401 404 200 404  200
POST /api/v1/store/algorithms/{entry}/comments              401 404 403 404  201  {"body": "A"}
POST /api/v1/store/algorithms/{entry=$other}/verdict        401 404 403 404  200  {"verdict": "approved"}

GET /store                                                  401 200 200 200  200
GET /store/queue                                            401 200 200 200  200
GET /store/submit                                           401 403 403 403  200
POST /store/algorithms                                      401 403 403 403  303  name=B&image=b&digest=$digest
GET /store/algorithms/{entry}                               401 404 200 404  200
GET /store/algorithms/{entry=$own}/edit                     401 404 403 404  200
POST /store/algorithms/{entry=$own}                         401 404 403 404  303  description=B
POST /store/algorithms/{entry}/maintainers                  401 404 403 404  303  username=$user
POST /store/algorithms/{entry}/maintainers/remove           401 404 403 404  303  username=$user
GET /store/algorithms/{entry}/review                        401 404 200 404  200
GET /store/algorithms/{entry}/reviewers                     401 404 403 404  200
POST /store/algorithms/{entry}/reviewers                    401 404 403 404  303  username=$user
POST /store/algorithms/{entry}/reviewers/remove             401 404 403 404  303  username=$user
POST /store/algorithms/{entry}/comments                     401 404 403 404  303  body=B
POST /store/algorithms/{entry}/verdict                      401 404 403 404  303  verdict=approved
POST /store/algorithms/{entry}/remove                       401 404 403 404  200
GET /store/users                                            401 403 200 403  200
GET /store/register                                         401 403 403 403  200
GET /store/users/{user}                                     401 404 200 404  200
POST /store/users                                           401 403 403 403  303  username=outsider&roles=viewer
POST /store/users/{user}/remove                             401 403 403 403  200
GET /store/suggestions/{what=accounts}                      401 403 403 403  200
GET /store/suggestions/{what=users}                         401 403 200 403  200
GET /store/roles                                            401 403 200 403  200
GET /store/new-role                                         401 403 403 403  200
POST /store/roles                                           401 403 403 403  303  slug=c
GET /store/roles/{role}                                     401 403 200 403  200
POST /store/roles/{role}                                    401 403 403 403  303  name=D
POST /store/roles/{role}/delete                             401 403 403 403  200
GET /store/policies                                         401 403 200 403  200
POST /store/policies                                        401 403 403 403  200  min_reviewers=5&min_reviewing_organizations=0
GET /store/servers                                          401 403 200 403  200
POST /store/servers/{server=1}/remove                       401 403 403 403  303

DELETE /api/v1/store/algorithms/{entry}                     401 404 403 404  204
DELETE /api/v1/store/roles/{role}                           401 403 403 403  204
DELETE /api/v1/store/servers/{server=1}                     401 403 403 403  204
DELETE /api/v1/store/users/{user}                           401 403 403 403  204
"#;

pub async fn prepare(cast: &mut Cast) {
    let root = cast.world.root.clone();
    let keeper = cast.lab.admin.clone();
    let author = cast.world.user("author").await;
    for (user, role) in [
        (&*keeper.name, "root"),
        ("member", "viewer"),
        ("colleague", "reviewer"),
        ("author", "developer"),
    ] {
        root.put(&format!("/store/users/{user}"), json!({"roles": [role]}))
            .await
            .ok();
    }
    root.post(
        "/store/roles",
        json!({"slug": "reader", "rules": ["user:view"]}),
    )
    .await
    .ok();
    root.patch("/store/policies", json!({"min_reviewers": 3}))
        .await
        .ok();
    let digest = format!("sha256:{}", "a".repeat(64));
    for (name, submitter) in [("entry", &author), ("other", &author), ("own", &keeper)] {
        let new = json!({"name": name, "image": name, "digest": digest});
        let id = submitter.post("/store/algorithms", new).await.ok()["id"].clone();
        if name != "own" {
            root.put(
                &format!("/store/algorithms/{id}/reviews/{}", keeper.name),
                json!({}),
            )
            .await
            .ok();
        }
        cast.set(name, id);
    }
    cast.set("role", "reader");
    cast.set("digest", digest);
}
