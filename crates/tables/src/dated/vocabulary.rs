//! The words around times in tables, in the form that `Words::has` takes.

pub const TOTAL: &str =
    "total* totaal sum summe* suma somme gesamt* einheitstarif subtotal yhteensa";

/// Names of rows that sum up others.
pub const SUMMARY: &str = "average mean mittel* durchschnitt* max* min minimum";

pub const TIME: &str = "*date* *datum* *time* *zeit* *tijd* data fecha giorno jour day dag tag dia \
    dato *aika tid tidspunkt hora ora heure horodat* start* end ende from von period* interval* \
    last_changed ts unix* epoch utc mtu";

pub const START: &str = "start* begin* *beginn from von ab van vanaf debut desde inicio inizio \
    dal dalle fra fran alku* od";

pub const END: &str = "end ending ende *zeitende intervallende endtime enddate enddatum enduhrzeit endzeit* to \
    until till bis tot eind* fin fine fim hasta al alle til slut* loppu* stop";

/// Enedis and Netz Niederösterreich mark ends under these names.
pub const USUALLY_END: &str = "horodate messzeitpunkt";

/// Stamps that tell when a row was written, not what it covers.
pub const BOOKKEEPING: &str = "creat* modif* erstellt* exported download*";

pub const HOUR: &str = "hour hr hora ora heure stunde uur godzina tunti time";

pub const PERIOD: &str = "period* interval* slot";
