//! A join token: where the server is, the key that proves it, and a secret that works once.

use std::fmt;
use std::str::FromStr;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use crate::{Address, PublicKey};

/// The digit is the format's version.
const PREFIX: &str = "dz1_";
const MAX_TEXT_BYTES: usize = 1_000;

#[derive(Clone, PartialEq, Eq)]
pub struct Token {
    pub address: Address,
    /// The key of the server's certificate authority.
    pub authority: PublicKey,
    pub secret: [u8; Self::SECRET_LEN],
    /// Only so that a mix-up shows before the token is used up. The server's grants decide.
    pub is_for_group: bool,
}

/// It does not repeat the text, which may be most of a secret.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("this is not a whole join token; copy all of it, from {PREFIX} to its end")]
pub struct TokenError;

impl Token {
    /// How every token begins.
    pub const PREFIX: &str = PREFIX;
    pub const SECRET_LEN: usize = 16;

    /// The text to hand to the one who is to join. It is no `Display`, so that no log gets it.
    pub fn reveal(&self) -> String {
        let (kind, address) = ([u8::from(self.is_for_group)], self.address.to_string());
        let mut bytes = [self.authority.point(), &self.secret, &kind, address.as_bytes()].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        format!("{PREFIX}{}", URL_SAFE_NO_PAD.encode(bytes))
    }

    fn parse(text: &str) -> Option<Self> {
        // Mail programs fold long lines.
        let text: String = text.split_whitespace().collect();
        let encoded = text.strip_prefix(PREFIX).filter(|rest| rest.len() <= MAX_TEXT_BYTES)?;
        let bytes = URL_SAFE_NO_PAD.decode(encoded).ok()?;
        let (content, checksum) = bytes.split_last_chunk()?;
        let (authority, rest) = content.split_at_checked(PublicKey::LEN)?;
        let (secret, rest) = rest.split_first_chunk()?;
        let (kind, address) = rest.split_first()?;
        let token = Self {
            address: str::from_utf8(address).ok()?.parse().ok()?,
            authority: PublicKey::from_point(authority)?,
            secret: *secret,
            is_for_group: *kind != 0,
        };
        (crc32fast::hash(content) == u32::from_le_bytes(*checksum)).then_some(token)
    }
}

impl FromStr for Token {
    type Err = TokenError;

    fn from_str(text: &str) -> Result<Self, TokenError> {
        Self::parse(text).ok_or(TokenError)
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Token").field("address", &self.address).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_survives_folding_but_no_cut_or_typo() {
        let authority = PublicKey::from_point(&[4; PublicKey::LEN]).unwrap();
        let token = Token {
            address: "north.example:7450".parse().unwrap(),
            authority,
            secret: [7; 16],
            is_for_group: true,
        };
        let text = token.reveal();
        assert_eq!(format!(" {}\r\n{}\n", &text[..70], &text[70..]).parse(), Ok(token));
        for at in 0..text.len() {
            let typo = if &text[at..=at] == "A" { "Q" } else { "A" };
            assert_eq!(text[..at].parse::<Token>(), Err(TokenError));
            assert_eq!(
                [&text[..at], typo, &text[at + 1..]].concat().parse::<Token>(),
                Err(TokenError)
            );
        }
    }
}
