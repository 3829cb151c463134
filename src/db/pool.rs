//! Pooled connections, and transactions that roll back when dropped.

use std::{
    ops::{Deref, DerefMut},
    time::Duration,
};

use diesel_async::{
    AsyncPgConnection, SimpleAsyncConnection,
    pooled_connection::{AsyncDieselConnectionManager, ManagerConfig, RecyclingMethod, deadpool as pooled},
};
use futures_util::FutureExt;

use super::connect::Target;
use crate::error::{Error, Result};

pub type Conn = AsyncPgConnection;

const WAIT_FOR_CONNECTION: Duration = Duration::from_secs(3);

/// Compiling plans costs more than any query here takes, and no request may hold the others up for long.
const SESSION_SETTINGS: &str = "SET jit = off; SET statement_timeout = '30s'; SET lock_timeout = '15s'; \
                                SET idle_in_transaction_session_timeout = '120s'";

#[derive(Clone)]
pub struct Pool(pooled::Pool<Conn>);

impl Pool {
    pub fn new(target: &Target, size: usize) -> anyhow::Result<Self> {
        let target = target.clone();
        let mut config = ManagerConfig::default();
        config.recycling_method = RecyclingMethod::Fast;
        config.custom_setup = Box::new(move |_| {
            let target = target.clone();
            async move {
                let mut conn = target.connect().await?;
                conn.batch_execute(SESSION_SETTINGS)
                    .await
                    .map_err(diesel::ConnectionError::CouldntSetupConfiguration)?;
                Ok(conn)
            }
            .boxed()
        });
        let pool = pooled::Pool::builder(AsyncDieselConnectionManager::new_with_config("", config))
            .max_size(size)
            .wait_timeout(Some(WAIT_FOR_CONNECTION))
            .create_timeout(Some(WAIT_FOR_CONNECTION))
            .runtime(deadpool::Runtime::Tokio1)
            .build()?;
        Ok(Self(pool))
    }

    pub async fn get(&self) -> Result<pooled::Object<Conn>> {
        self.0.get().await.map_err(Error::unavailable)
    }

    /// Sees one state of the database throughout.
    pub async fn snapshot(&self) -> Result<Transaction> {
        self.begin("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY").await
    }

    /// Sees what others commit, as it must once it has waited for their lock.
    pub async fn transaction(&self) -> Result<Transaction> {
        self.begin("BEGIN ISOLATION LEVEL READ COMMITTED").await
    }

    async fn begin(&self, statement: &str) -> Result<Transaction> {
        let mut transaction = Transaction(Some(self.get().await?));
        transaction.batch_execute(statement).await?;
        Ok(transaction)
    }
}

/// Rolls back unless committed, also when the request is cancelled midway.
pub struct Transaction(Option<pooled::Object<Conn>>);

impl Transaction {
    pub async fn commit(mut self) -> Result<()> {
        self.batch_execute("COMMIT").await?;
        self.0 = None;
        Ok(())
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        let (Some(mut conn), Ok(runtime)) = (self.0.take(), tokio::runtime::Handle::try_current()) else { return };
        runtime.spawn(async move {
            if conn.batch_execute("ROLLBACK").await.is_err() {
                drop(pooled::Object::take(conn));
            }
        });
    }
}

impl Deref for Transaction {
    type Target = Conn;

    fn deref(&self) -> &Conn {
        self.0.as_deref().unwrap_or_else(|| unreachable!("only commit and drop take the connection"))
    }
}

impl DerefMut for Transaction {
    fn deref_mut(&mut self) -> &mut Conn {
        self.0.as_deref_mut().unwrap_or_else(|| unreachable!("only commit and drop take the connection"))
    }
}
