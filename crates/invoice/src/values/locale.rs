//! Countries, currencies and languages.

use std::fmt;
use std::str::FromStr;

use any_ascii::any_ascii;
use serde::{Deserialize, Serialize};

use super::ValueError;

/// ISO 3166-1.
const CODES: &str = "\
    AD AE AF AG AI AL AM AO AQ AR AS AT AU AW AX AZ BA BB BD BE BF BG BH BI BJ BL BM BN BO BQ BR \
    BS BT BV BW BY BZ CA CC CD CF CG CH CI CK CL CM CN CO CR CU CV CW CX CY CZ DE DJ DK DM DO DZ \
    EC EE EG EH ER ES ET FI FJ FK FM FO FR GA GB GD GE GF GG GH GI GL GM GN GP GQ GR GS GT GU GW \
    GY HK HM HN HR HT HU ID IE IL IM IN IO IQ IR IS IT JE JM JO JP KE KG KH KI KM KN KP KR KW KY \
    KZ LA LB LC LI LK LR LS LT LU LV LY MA MC MD ME MF MG MH MK ML MM MN MO MP MQ MR MS MT MU MV \
    MW MX MY MZ NA NC NE NF NG NI NL NO NP NR NU NZ OM PA PE PF PG PH PK PL PM PN PR PS PT PW PY \
    QA RE RO RS RU RW SA SB SC SD SE SG SH SI SJ SK SL SM SN SO SR SS ST SV SX SY SZ TC TD TF TG \
    TH TJ TK TL TM TN TO TR TT TV TW TZ UA UG UM US UY UZ VA VC VE VG VI VN VU WF WS YE YT ZA ZM \
    ZW";
/// A code, the English and the German name, and other spellings. The rest go by their codes.
const NAMES: [&str; 36] = [
    "AT|Austria|Österreich|A|AUT",
    "BE|Belgium|Belgien|België|Belgique|B|BEL",
    "BG|Bulgaria|Bulgarien|BGR",
    "CH|Switzerland|Schweiz|Suisse|Svizzera|CHE",
    "CY|Cyprus|Zypern|CYP",
    "CZ|Czechia|Tschechien|Czech Republic|Tschechische Republik|Česko|Česká republika|CZE",
    "DE|Germany|Deutschland|D|BRD|Bundesrepublik Deutschland|DEU",
    "DK|Denmark|Dänemark|Danmark|DNK",
    "EE|Estonia|Estland|EST",
    "ES|Spain|Spanien|España|ESP",
    "FI|Finland|Finnland|Suomi|FIN",
    "FR|France|Frankreich|F|FRA",
    "GB|United Kingdom|Vereinigtes Königreich|UK|Great Britain|Großbritannien|England|GBR",
    "GR|Greece|Griechenland|EL|GRC",
    "HR|Croatia|Kroatien|HRV",
    "HU|Hungary|Ungarn|HUN",
    "IE|Ireland|Irland|IRL",
    "IS|Iceland|Island|ISL",
    "IT|Italy|Italien|Italia|I|ITA",
    "LI|Liechtenstein|Liechtenstein|FL|LIE",
    "LT|Lithuania|Litauen|LTU",
    "LU|Luxembourg|Luxemburg|L|LUX",
    "LV|Latvia|Lettland|LVA",
    "MT|Malta|Malta|MLT",
    "NL|Netherlands|Niederlande|The Netherlands|Nederland|Holland|NLD",
    "NO|Norway|Norwegen|Norge|NOR",
    "PL|Poland|Polen|Polska|POL",
    "PT|Portugal|Portugal|PRT",
    "RO|Romania|Rumänien|ROU",
    "RS|Serbia|Serbien|SRB",
    "SE|Sweden|Schweden|Sverige|SWE",
    "SI|Slovenia|Slowenien|SVN",
    "SK|Slovakia|Slowakei|SVK",
    "TR|Türkiye|Türkei|Turkey|TUR",
    "UA|Ukraine|Ukraine|UKR",
    "US|United States|Vereinigte Staaten|USA",
];

checked_text! {
    /// Its text is the two letters of ISO 3166.
    Country
}

impl Country {
    pub(super) fn is_code(code: &str) -> bool {
        CODES.split(' ').any(|it| it == code)
    }

    pub fn name(&self, language: Language) -> &str {
        let names = NAMES.iter().find(|names| names.starts_with(&self.0));
        names.and_then(|names| names.split('|').nth(language.pick(1, 2))).unwrap_or(&self.0)
    }

    /// With the leading zero that a spreadsheet drops, where all postcodes have five digits.
    pub fn postcode(&self, typed: &str) -> String {
        let is_short = typed.len() == 4 && typed.bytes().all(|it| it.is_ascii_digit());
        let has_five = matches!(self.as_str(), "DE" | "ES" | "FI" | "FR" | "IT");
        format!("{}{typed}", if is_short && has_five { "0" } else { "" })
    }

    /// German where that is the main language, and otherwise English.
    pub fn language(&self) -> Language {
        match self.as_str() {
            "AT" | "CH" | "DE" | "LI" => Language::German,
            _ => Language::English,
        }
    }
}

impl FromStr for Country {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let typed = folded(text);
        let common = NAMES.iter().find(|names| names.split('|').any(|it| folded(it) == typed));
        let listed = || CODES.split(' ').find(|code| code.eq_ignore_ascii_case(&typed));
        let code = common.map(|names| &names[..2]).or_else(listed);
        code.map(|code| Self(code.to_owned()))
            .ok_or(ValueError("expected a country's two letters, such as DE or AT"))
    }
}

/// The same for `Österreich`, `OESTERREICH` and `Osterreich`.
fn folded(name: &str) -> String {
    let mut letters = any_ascii(name).to_ascii_lowercase();
    letters.retain(|it| it.is_ascii_alphanumeric());
    if letters.len() <= "DEU".len() {
        return letters;
    }
    letters.replace("ae", "a").replace("oe", "o").replace("ue", "u")
}

/// The currencies of ISO 4217 that are in use. EN 16931 refuses one that was withdrawn.
const CURRENCIES: &str = "\
    AED AFN ALL AMD AOA ARS AUD AWG AZN BAM BBD BDT BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD \
    CAD CDF CHF CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS \
    GIP GMD GNF GTQ GYD HKD HNL HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW \
    KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR \
    MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD SCR \
    SDG SEK SGD SHP SLE SOS SRD SSP SVC SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD \
    UYU UZS VES VED VND VUV WST XAF XCD XCG XOF XPF YER ZAR ZMW ZWG";

checked_text! {
    /// The three letters of ISO 4217.
    Currency
}

impl Currency {
    pub fn is_euro(&self) -> bool {
        self.0 == "EUR"
    }
}

impl FromStr for Currency {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let code = text.trim().to_ascii_uppercase();
        if !CURRENCIES.split(' ').any(|it| it == code) {
            return Err(ValueError(
                "an invoice needs the code of a currency that is in use, such as EUR or CHF",
            ));
        }
        Ok(Self(code))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub enum Language {
    #[serde(rename = "en")]
    English,
    #[serde(rename = "de")]
    German,
}

impl Language {
    pub(crate) fn pick<T>(self, english: T, german: T) -> T {
        match self {
            Self::English => english,
            Self::German => german,
        }
    }
}

impl FromStr for Language {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        match text.trim().to_lowercase().split(['-', '_']).next() {
            Some("en" | "eng" | "english" | "englisch") => Ok(Self::English),
            Some("de" | "deu" | "ger" | "german" | "deutsch") => Ok(Self::German),
            _ => Err(ValueError("expected the language en or de")),
        }
    }
}

impl TryFrom<String> for Language {
    type Error = ValueError;

    fn try_from(text: String) -> Result<Self, ValueError> {
        text.parse()
    }
}

impl fmt::Display for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.pick("en", "de"))
    }
}
