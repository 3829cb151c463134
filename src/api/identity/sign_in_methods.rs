//! Second factors and linked identities. Linking one takes a browser.

use actix_web::HttpRequest;

use crate::{
    access::views::account::SignInMethods,
    api::prelude::*,
    auth::{passwords::Password, totp::Enrolment},
    commands::identity::{providers, second_factor},
    http::request::client_address,
};

pub fn routes() -> Vec<Route> {
    vec![
        post("/me/second-factor", begin).about("Begin to set up a second factor, and get its key"),
        post("/me/second-factor/confirm", confirm)
            .about("Turn the second factor on, and get recovery codes"),
        post("/me/second-factor/recovery-codes", renew)
            .about("Replace the caller's recovery codes"),
        post("/me/second-factor/remove", remove).about("Remove the caller's second factor"),
        get("/users/{user}/sign-in-methods", show).about("Read how a user signs in"),
        delete("/users/{user}/second-factor", reset).about("Reset another user's second factor"),
        delete("/users/{user}/identities/{id}", unlink).about("Unlink an identity at a provider"),
    ]
}

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
struct NewSecondFactor {
    /// Needed unless the account has none.
    current_password: Option<Password>,
}

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
struct Code {
    /// From the authenticator app, or a recovery code. A dry run uses it up too.
    code: String,
}

#[derive(Serialize, utoipa::ToSchema)]
struct RecoveryCodes {
    /// Each works once. Shown this once.
    recovery_codes: Vec<String>,
}

async fn begin(
    caller: Bearer,
    app: Data<App>,
    request: HttpRequest,
    Query(mode): Query<Mode>,
    body: Body<NewSecondFactor>,
) -> Result<Applied<Enrolment>> {
    let password = body.take()?.current_password.unwrap_or_default();
    let username = caller.view().await?.me.username;
    let password_checker = app.password_checker(client_address(&request, &app));
    Ok(
        match mode
            .create(second_factor::begin_enrolment(&caller, &password_checker, password).await?)
            .await?
        {
            Applied::Done(status, key) => Applied::Done(
                status,
                Enrolment::new(&key, &username, app.settings.site())?,
            ),
            Applied::Previewed(preview) => Applied::Previewed(preview),
        },
    )
}

async fn confirm(
    caller: Bearer,
    Query(mode): Query<Mode>,
    body: Body<Code>,
) -> Result<Applied<RecoveryCodes>> {
    let confirmed = mode
        .apply(second_factor::confirm(&caller, &body.take()?.code, None).await?)
        .await?;
    Ok(confirmed.map(|recovery_codes| RecoveryCodes { recovery_codes }))
}

async fn renew(
    caller: Bearer,
    Query(mode): Query<Mode>,
    body: Body<Code>,
) -> Result<Applied<RecoveryCodes>> {
    let renewed = mode
        .apply(second_factor::renew_recovery_codes(&caller, &body.take()?.code).await?)
        .await?;
    Ok(renewed.map(|recovery_codes| RecoveryCodes { recovery_codes }))
}

async fn remove(caller: Bearer, Query(mode): Query<Mode>, body: Body<Code>) -> Result<Applied<()>> {
    mode.apply(second_factor::remove(&caller, &body.take()?.code).await?)
        .await
}

async fn show(caller: Bearer, user: Path<Slug>) -> Result<Json<SignInMethods>> {
    Ok(Json(
        views::account::sign_in_methods(&mut caller.view().await?, &user).await?,
    ))
}

async fn reset(caller: Bearer, user: Path<Slug>, Query(mode): Query<Mode>) -> Result<Applied<()>> {
    mode.apply(second_factor::reset(&caller, &user).await?)
        .await
}

async fn unlink(
    caller: Bearer,
    app: Data<App>,
    path: Path<(Slug, i64)>,
    Query(mode): Query<Mode>,
) -> Result<Applied<()>> {
    let (user, id) = &*path;
    mode.apply(providers::unlink(&caller, &app.providers, user, *id, None).await?)
        .await
}
