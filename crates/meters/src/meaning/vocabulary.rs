//! The words of meter exports, in the form that `Words::has` takes.
//!
//! A word belongs here only if portals agree on it. "Lieferung", "delivered" and "received" do
//! not: they depend on who speaks, so a file that relies on them gets a question.

/// Energy that crosses the meter towards the member.
pub const FROM_GRID: &str = "import* offtake from_grid from_the_grid purchased bought \
    grid_consumption grid_use *bezug* *bezogen* vom_netz aus_dem_netz afname levering soutir* \
    prelev* pobor pobran* odber uttag osto ae_kwh";

/// Energy that crosses the meter towards the grid.
pub const TO_GRID: &str = "export* inject* injec* feed_in feedin fed_in to_grid to_the_grid sold \
    returned ret surplus *einspeis* eingespeist* uberschuss* ueberschuss* ins_netz terug* \
    vertid* excedent* immess* immission* oddan* inmatning* innmating myynti as_kwh";

/// Energy used, which is import unless another series says so more plainly.
pub const CONSUMED: &str = "consum* consom* usage used load demand *verbrauch* *verbruik* \
    forbruk* forbrug* *forbrukning kulutus zuzycie spotreba tarbimine";

/// Energy made, which is export unless another series says so more plainly.
pub const PRODUCED: &str = "production produced generation generated yield *erzeug* *ertrag \
    *produktion produziert* productie opwek* produzione prodott* produccion producao generada \
    generacion produksjon tuotanto vyroba tootmine";

/// Means generation only where no other word speaks: houses and firms have these names too.
pub const SOLAR: &str = "pv solar photovolta*";

/// In a title these are about the file, or about the rate, and not about the energy.
pub const ABOUT_THE_FILE: &str = "export* import* generated produced erzeugt used load \
    returned sold purchased demand pv solar photovolta* bezugs*";

/// A share of another series, or a flow inside the house.
pub const SHARE: &str = "self eigen* rest* *anteil* autoconsum* autoconsom* direkt* direct* \
    batter* akku gemeinschaft* community ersatzwert*";

pub const MONEY: &str = "cost* price* *preis* *kosten prijs prix cout precio coste importe importo \
    custo pris hinta betrag standing_charge charges tax vat eur euro gbp usd chf nok sek dkk ct \
    cent cents pence";

/// Not active electrical energy or mean power.
pub const OTHER_QUANTITY: &str = "temp *temperatur* volt volts voltage spannung amp amps ampere* \
    frequen* hz reactiv* reattiv* reativ* *blind* induct* indut* capacit* kvar* var varh kva* va \
    vah apparent* schein* factor gas water m3 therms ccf co2 soc max* minimum";

pub const COUNTER: &str = "*zahlerstand* *zaehlerstand* *meterstand* stand counter cumul* kumul* \
    acumul* index meter_reading* register_read* lifetime malerstand matarstallning";

/// Tariffs and phases, which add up to a whole.
pub const PART: &str = "t1 t2 t3 t4 ht nt hp hc f1 f2 f3 p1 p2 p3 l1 l2 l3 day night dag nacht \
    tag jour nuit peak offpeak off on shoulder high low normal normaal dal piek hochtarif \
    niedertarif pleines creuses punta llano valle ponta cheias vazio tariff1 tariff2";

/// Before a digit or a letter, these make it a part too.
pub const PART_PREFIX: &str = "tariff tarif tarief rate phase fase";

pub const UNIT: &str = "unit* uom *einheit eenheid unidad* *enhed enhet yksikko*";

/// Columns that tell series apart.
pub const IDENTITY: &str = "id entity* meter serial* ean mprn mpan nmi cups pod prm pdl contador \
    zahler zaehler *zahlpunkt* *zaehlpunkt* *nummer number register channel kanal obis* tunnus";

/// Columns of remarks and of numbers that measure nothing.
pub const REMARK: &str = "*status* *qualit* kvalitet laatu estado stato valid* descri* \
    omschrijving comment* note* bemerkung* flag* duration dauer resolu* year month week weekday \
    jahr monat hour minute* row nr no address adresse customer vraisemblance";

pub const TIME_ZONE: &str = "time_zone timezone zeitzone tijdzone fuseau";

/// With these, a title speaks of every stamp, and not of the download's.
pub const ALL_TIMES: &str = "times timestamps zeiten zeitangaben uhrzeiten tijden";
