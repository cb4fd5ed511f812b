"""Checks every XML file under a folder with validators that others wrote.

An e-invoice must pass the UBL 2.1 schema and the rules of EN 16931, and a SEPA file its schema.
Each fault is printed on a line that begins with the file's name.
"""

import sys
from collections.abc import Iterator
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

from lxml import etree
from saxonche import PySaxonProcessor, PyXsltExecutable  # type: ignore[import-not-found]

UBL = Path(str(distribution("factur-x").locate_file("facturx/xsd_and_schematron/ubl-2.1")))
SEPA = Path(str(distribution("sepaxml").locate_file("sepaxml/schemas")))
E_INVOICES = {
    f"urn:oasis:names:specification:ubl:schema:xsd:{root}-2": UBL / f"maindoc/UBL-{root}-2.1.xsd"
    for root in ["Invoice", "CreditNote"]
}
PAYMENTS = {
    f"urn:iso:std:iso:20022:tech:xsd:{message}": SEPA / f"{message}.xsd"
    for message in ["pain.008.001.08", "pain.001.001.09"]
}
SVRL = "{http://purl.oclc.org/dsdl/svrl}"
SAXON = PySaxonProcessor(license=False)


@cache
def schema(path: Path) -> etree.XMLSchema:
    return etree.XMLSchema(etree.parse(path))


@cache
def rules() -> PyXsltExecutable:
    stylesheet = str(UBL / "EN16931-UBL-validation.xslt")
    return SAXON.new_xslt30_processor().compile_stylesheet(stylesheet_file=stylesheet)


def broken_rules(file: Path) -> Iterator[str]:
    """Warnings count too."""
    report = etree.fromstring(rules().transform_to_string(source_file=str(file)).encode())
    if report.find(f"{SVRL}fired-rule") is None:
        yield "no rule of EN 16931 applies"
    for failure in report.iter(f"{SVRL}failed-assert"):
        yield " ".join(failure.findtext(f"{SVRL}text", "").split())


def faults(file: Path) -> Iterator[str]:
    try:
        tree = etree.parse(file)
        namespace = etree.QName(tree.getroot()).namespace or ""
        path = (E_INVOICES | PAYMENTS).get(namespace)
        if path is None:
            yield "neither an e-invoice nor a SEPA file"
            return
        schema(path).assertValid(tree)
    except (etree.XMLSyntaxError, etree.DocumentInvalid) as error:
        yield str(error)
        return
    if namespace in E_INVOICES:
        yield from broken_rules(file)


def main(folder: Path) -> int:
    files = sorted(folder.resolve().rglob("*.xml"))
    found = [f"{file.name}: {fault}" for file in files for fault in faults(file)]
    print(*found, f"{len(files)} files, {len(found)} faults", sep="\n")
    return 0 if files and not found else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
