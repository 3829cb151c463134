//! The mail server: its settings, and handing one mail to it.

use std::{env, time::Duration};

use anyhow::{Context, bail};
use lettre::{
    AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor,
    message::{
        Mailbox,
        header::{ContentType, HeaderName, HeaderValue},
    },
    transport::smtp::{authentication::Credentials, extension::ClientId},
};
use url::Url;

use crate::db::identity::outbox::Mail;

/// For one mail, from connecting to the server's last answer.
const TIME_LIMIT: Duration = Duration::from_secs(30);
const SUBJECT_CHARS: usize = 200;
const CAUSE_CHARS: usize = 300;

#[derive(clap::Args)]
#[command(next_help_heading = "Mail")]
pub struct SmtpOptions {
    /// The mail server. Without one, no mail is sent.
    #[arg(long, env = "REMIT_SMTP_HOST", requires = "mail_from")]
    smtp_host: Option<String>,
    /// The mail server's port [default: 587 for starttls, 465 for tls, 25 for none]
    #[arg(long, env = "REMIT_SMTP_PORT", requires = "smtp_host")]
    smtp_port: Option<u16>,
    /// How the connection to the mail server is encrypted.
    #[arg(long, env = "REMIT_SMTP_SECURITY", default_value = "starttls")]
    smtp_security: Security,
    /// The name to sign in to the mail server with. Its password goes in REMIT_SMTP_PASSWORD.
    #[arg(long, env = "REMIT_SMTP_USER", requires = "smtp_host")]
    smtp_user: Option<String>,
    /// The sender, such as "Remit <remit@example.org>".
    #[arg(long, env = "REMIT_MAIL_FROM", requires = "smtp_host")]
    mail_from: Option<Mailbox>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Security {
    Starttls,
    Tls,
    None,
}

pub struct Mailer {
    transport: AsyncSmtpTransport<Tokio1Executor>,
    from: Mailbox,
}

pub enum Failure {
    /// Another try would fail alike.
    Final(String),
    Passing(String),
}

impl SmtpOptions {
    /// Contacts nobody, so a server that is down does not stop Remit from starting.
    pub fn mailer(self, public_url: &Url) -> anyhow::Result<Option<Mailer>> {
        type Transport = AsyncSmtpTransport<Tokio1Executor>;
        let (Some(host), Some(from)) = (self.smtp_host, self.mail_from) else {
            return Ok(None);
        };
        if host.parse::<std::net::IpAddr>().is_err() && url::Host::parse(&host).is_err() {
            bail!("--smtp-host takes only a host name or address. Give the port with --smtp-port");
        }
        let mut builder = match self.smtp_security {
            Security::Starttls => {
                Transport::starttls_relay(&host).context("cannot set up TLS for mail")?
            }
            Security::Tls => Transport::relay(&host).context("cannot set up TLS for mail")?,
            Security::None => Transport::builder_dangerous(&host),
        };
        if let Some(port) = self.smtp_port {
            builder = builder.port(port);
        }
        if let Some(domain) = public_url.domain() {
            builder = builder.hello_name(ClientId::Domain(domain.into()));
        }
        match (
            self.smtp_user,
            env::var("REMIT_SMTP_PASSWORD")
                .ok()
                .filter(|password| !password.is_empty()),
        ) {
            (None, None) => {}
            (Some(_), Some(_)) if self.smtp_security == Security::None => {
                bail!(
                    "the mail password would be sent in the clear. Set --smtp-security to starttls or tls"
                )
            }
            (Some(user), Some(password)) => {
                builder = builder.credentials(Credentials::new(user, password))
            }
            _ => bail!("set both --smtp-user and REMIT_SMTP_PASSWORD, or neither"),
        }
        Ok(Some(Mailer {
            transport: builder.build(),
            from,
        }))
    }
}

impl Mailer {
    pub async fn send(&self, mail: &Mail, link: &str) -> Result<(), Failure> {
        let message = self
            .compose(mail, link)
            .map_err(|error| Failure::Final(format!("{error:#}")))?;
        let error = match tokio::time::timeout(TIME_LIMIT, self.transport.send(message)).await {
            Ok(Ok(_)) => return Ok(()),
            Ok(Err(error)) => error,
            Err(_) => {
                return Err(Failure::Passing(
                    "the mail server did not answer in time".into(),
                ));
            }
        };
        // A spam filter may quote the link that it objects to.
        let cause = one_line(&error.to_string().replace(&mail.path, "/…"), CAUSE_CHARS);
        // These are about this mail or its recipient. Others, such as a refused password, the
        // operator can mend.
        match error.status().map(u16::from) {
            Some(501 | 550..=554) => Err(Failure::Final(cause)),
            _ => Err(Failure::Passing(cause)),
        }
    }

    /// Plain text only, so that nothing a user has written can become markup.
    fn compose(&self, mail: &Mail, link: &str) -> anyhow::Result<Message> {
        let address = mail
            .address
            .parse()
            .context("mail cannot be sent to this address")?;
        let automatic = HeaderValue::new(
            HeaderName::new_from_ascii_str("Auto-Submitted"),
            "auto-generated".into(),
        );
        let greeting = mail
            .recipient_name
            .as_ref()
            .map_or_else(|| "Hello,".into(), |name| format!("Hello {name},"));
        Ok(Message::builder()
            .from(self.from.clone())
            .to(Mailbox::new(None, address))
            .subject(one_line(&mail.subject, SUBJECT_CHARS))
            .message_id(Some(format!(
                "<{}@{}>",
                mail.message_id,
                self.from.email.domain()
            )))
            .raw_header(automatic)
            .header(ContentType::TEXT_PLAIN)
            .body(format!("{greeting}\n\n{}\n\n{link}\n", mail.body))?)
    }
}

/// "=?" would open an encoded word, which a mail program decodes into anything at all.
fn one_line(text: &str, most: usize) -> String {
    text.replace("=?", "= ?")
        .chars()
        .map(|letter| if letter.is_control() { ' ' } else { letter })
        .take(most)
        .collect()
}
