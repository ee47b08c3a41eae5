//! Faults that a real SUMO cannot be made to show.

use super::decoder::{command, ok, setup_reply, step_reply, text};
use crate::base::Time;
use crate::traci::Client;
use anyhow::Result;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;

fn message(body: Vec<u8>) -> Vec<u8> {
    [(body.len() as u32 + 4).to_be_bytes().to_vec(), body].concat()
}

fn version(api: i32, name: &str) -> Vec<u8> {
    message([ok(0), command(0, &[&api.to_be_bytes(), &text(name), b"a later addition"])].concat())
}

/// Connects to a server that answers each message with the next of `replies`, then hangs up.
async fn connect(replies: Vec<Vec<u8>>) -> Result<Client> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?.to_string();
    tokio::spawn(async move {
        let (mut stream, _) = listener.accept().await?;
        for reply in replies {
            let length = stream.read_u32().await?;
            stream.read_exact(&mut vec![0; length as usize - 4]).await?;
            stream.write_all(&reply).await?;
        }
        std::io::Result::Ok(())
    });
    Client::connect(&address, None).await
}

async fn error_of_a_step(api: i32, reply: Vec<u8>) -> String {
    let client = connect(vec![version(api, "SUMO 9.9"), message(setup_reply()), reply]).await;
    client.unwrap().step().await.unwrap_err().to_string()
}

#[tokio::test]
async fn older_and_newer_apis_work_where_the_protocol_allows() {
    for api in [18, 99] {
        let replies = [setup_reply(), step_reply(0.1, &[])].map(message);
        let mut client =
            connect([&[version(api, "SUMO 9.9")], &replies[..]].concat()).await.unwrap();
        client.step().await.unwrap();
        assert_eq!((client.api_version(), client.sumo_version()), (api, "9.9"));
        assert_eq!((client.time(), client.end()), (Time::from_millis(100), None));
    }
}

#[tokio::test]
async fn an_api_that_does_not_work_is_named_beside_ours() {
    let old = connect(vec![version(17, "SUMO 0.32.0")]).await.unwrap_err().to_string();
    assert!(old.contains("SUMO 0.32.0 (TraCI API 17; roadcast knows APIs 18 to 22)"), "{old}");
    let new = error_of_a_step(99, message(ok(0x02))).await;
    assert!(new.contains("SUMO 9.9 (TraCI API 99; roadcast knows APIs 18 to 22)"), "{new}");
}

#[tokio::test]
async fn a_cut_off_reply_an_absurd_length_and_a_stopped_clock_are_errors() {
    let cases = [
        (message(step_reply(0.1, &[]))[..20].to_vec(), "cut off after 16 of"),
        (i32::MAX.to_be_bytes().to_vec(), "claims 2147483647 bytes"),
        (message(step_reply(0.0, &[])), "did not advance"),
    ];
    for (reply, words) in cases {
        let error = error_of_a_step(22, reply).await;
        assert!(error.contains(words), "{error}");
    }
}

#[tokio::test]
async fn a_server_of_another_kind_is_an_error() {
    let error = connect(vec![b"HTTP/1.1 400 Bad Request\r\n".to_vec()]).await.unwrap_err();
    assert!(error.to_string().contains("cannot read the reply of the server at"), "{error}");
}
