//! Routes of undoing, requests, reviews, custom roles, searches and decision tokens.

use super::Cast;
use crate::support::*;

pub const ROUTES: &str = r#"
GET /history/{id=$revocation}/undo                                401 404 404 404  200
POST /history/{id=$revocation}/undo                               401 404 404 404  200
POST /api/v1/history/{id=$revocation}/undo                        401 404 404 404  204  {}

GET /inbox                                                        401 200 200 200  200
GET /api/v1/inbox                                                 401 200 200 200  200
GET /api/v1/workspaces/{workspace}/attention                      401 404 403 404  200
GET /users/{user}/offboarding                                     401 404 403 403  200
GET /api/v1/users/{user}/offboarding                              401 404 403 403  200
GET /workspaces/{workspace}/register-from-store                   401 404 200 404  200
GET /api/v1/workspaces/{workspace}/members/{user}/access-changes?compare_to=2001-01-01T00:00:00Z  401 404 403 404  200

GET /workspaces/{workspace}/listed                                401 404 200 404  200
GET /api/v1/workspaces/{workspace}/listed/{family=assets}         401 404 200 404  200
GET /workspaces/{workspace}/ask?resource=asset:$asset             401 404 200 404  200
GET /workspaces/{workspace}/ask?resource=asset:secret             401 404 404 404  200
GET /workspaces/{workspace}/requests                              401 404 200 404  200
GET /api/v1/workspaces/{workspace}/requests                       401 404 200 404  200
POST /workspaces/{workspace}/requests                             401 404 303 404  303  resource=asset:$asset&permissions=write&reason=A
POST /api/v1/workspaces/{workspace}/requests                      401 404 201 404  201  {"resource": "computation:round", "role": "runner", "reason": "A"}
GET /workspaces/{workspace}/requests/{id=$first}                  401 404 404 404  200
GET /api/v1/workspaces/{workspace}/requests/{id=$first}           401 404 404 404  200
GET /api/v1/workspaces/{workspace=other}/requests/{id=$first}     401 404 404 404  404
POST /workspaces/{workspace}/requests/{id=$first}/approve         401 404 404 404  200
POST /api/v1/workspaces/{workspace}/requests/{id=$first}/approve  401 404 404 404  204  {}
POST /workspaces/{workspace}/requests/{id=$second}/decline        401 404 404 404  303
POST /api/v1/workspaces/{workspace}/requests/{id=$third}/decline  401 404 404 404  204  {}
POST /workspaces/{workspace}/requests/{id=$keepers}/withdraw      401 404 404 404  303
DELETE /api/v1/workspaces/{workspace}/requests/{id=$keepers}      401 404 404 404  204

GET /workspaces/{workspace}/reviews                               401 404 200 404  200
GET /api/v1/workspaces/{workspace}/reviews                        401 404 200 404  200
GET /workspaces/{workspace}/reviews/{id=1}                        401 404 200 404  200
GET /api/v1/workspaces/{workspace}/reviews/{id=1}                 401 404 200 404  200
GET /api/v1/workspaces/{workspace=other}/reviews/{id=1}           401 404 404 404  404
GET /api/v1/workspaces/{workspace}/reviews/{id=1}/grants          401 404 200 404  200
POST /workspaces/{workspace}/reviews/{id=1}/decisions             401 404 403 404  303  keep=1
POST /api/v1/workspaces/{workspace}/reviews/{id=1}/decisions      401 404 403 404  204  {"grants": [2], "decision": "keep"}
POST /workspaces/{workspace}/reviews/{id=1}/close                 401 404 403 404  200
POST /api/v1/workspaces/{workspace}/reviews/{id=1}/close          401 404 403 404  204  {}
POST /workspaces/{workspace}/reviews                              401 404 403 404  303  name=Second
POST /api/v1/workspaces/{workspace}/reviews/{id=2}/close          401 404 403 404  204  {}
POST /api/v1/workspaces/{workspace}/reviews                       401 404 403 404  201  {}

GET /workspaces/{workspace}/roles                                 401 404 200 404  200
POST /workspaces/{workspace}/roles                                401 404 403 404  303  new=true&slug=analyst&actions=view
PUT /api/v1/workspaces/{workspace}/roles/{role=analyst}           401 404 403 404  200  {"actions": ["run"]}
POST /workspaces/{workspace}/roles/{role=analyst}/delete          401 404 403 404  200
DELETE /api/v1/workspaces/{workspace}/roles/{role=analyst}        401 404 403 404  204

GET /.well-known/authzen-configuration                            200 200 200 200  200
POST /access/v1/search/subject                                    401 403 403 403  200  $question
POST /access/v1/search/resource                                   401 403 403 200  200  $question
POST /access/v1/search/action                                     401 403 403 403  200  $question

GET /api/v1/decision-tokens                                       401 403 403 403  200
GET /decision-tokens                                              401 403 403 403  200
POST /api/v1/decision-tokens                                      401 403 403 403  201  {"name": "A"}
POST /decision-tokens                                             401 403 403 403  200  name=B
DELETE /api/v1/decision-tokens/{id=1}                             401 403 403 403  204
POST /decision-tokens/{id=2}/revoke                               401 403 403 403  303
GET /api/v1/workspaces/{workspace}/decision-tokens                401 404 403 404  200
GET /workspaces/{workspace}/decision-tokens                       401 404 403 404  200
POST /api/v1/workspaces/{workspace}/decision-tokens               401 404 403 404  201  {"name": "C"}
POST /workspaces/{workspace}/decision-tokens                      401 404 403 404  200  name=D
DELETE /api/v1/workspaces/{workspace}/decision-tokens/{id=3}      401 404 403 404  204
POST /workspaces/{workspace}/decision-tokens/{id=4}/revoke        401 404 403 404  303
"#;

pub async fn prepare(cast: &mut Cast) {
    let lab = cast.lab.clone();
    let colleague = cast.world.user("colleague").await;
    let secret = lab.array(&lab.admin, "secret").await;
    cast.world.share(&secret, &colleague, READ).await;
    for (name, asker, wish) in [
        (
            "first",
            &colleague,
            json!({"resource": "asset:scans", "permissions": ["write"], "reason": "A"}),
        ),
        (
            "second",
            &colleague,
            json!({"resource": "asset:secret", "permissions": ["write"], "reason": "A"}),
        ),
        (
            "third",
            &colleague,
            json!({"resource": "computation:round", "role": "runner", "reason": "A"}),
        ),
        (
            "keepers",
            &lab.admin,
            json!({"resource": "asset:secret", "permissions": ["read"], "reason": "A"}),
        ),
    ] {
        cast.set(
            name,
            &asker.post(&lab.at("/requests"), wish).await.ok()["id"],
        );
    }
    cast.world.revoke(&secret, &colleague).await;
    cast.set(
        "revocation",
        &crate::changes::last_change(&cast.world).await["id"],
    );
    lab.admin.post(&lab.at("/reviews"), json!({})).await.ok();
    cast.set("question", question(&colleague, "read", &secret));
}
