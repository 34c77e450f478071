#!/usr/bin/env python3
"""Fail unless each public function documents all its parameters and what it returns.

usage: check_reference.py XML_FOLDER, after Doxygen has run
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree


def omissions(function: ElementTree.Element) -> Iterator[str]:
    documented = {name.text for name in function.iter("parametername")}
    for name in function.iterfind("param/declname"):
        if name.text not in documented:
            yield f"parameter {name.text}"
    returns = function.findtext("type") != "void" or function.find("type/ref") is not None
    if returns and function.find(".//simplesect[@kind='return']") is None:
        yield "the result"


def main() -> int:
    count = faults = 0
    for path in sorted(Path(sys.argv[1]).glob("*_8h.xml")):
        for function in ElementTree.parse(path).iterfind(".//memberdef[@kind='function']"):
            count += 1
            if missing := list(omissions(function)):
                faults += 1
                print(f"{function.findtext('name')} does not document {', '.join(missing)}")
    print(f"{count - faults} of {count} public functions are documented")
    return 1 if faults or not count else 0


if __name__ == "__main__":
    sys.exit(main())
