"""Rewrite whatever is stale: the example files, the lists of names, outputs and pictures."""

from tools.manual import DOCS, PAGES, ROOT, commands, data, examples, functions

for name, text in data.files().items():
    (DOCS / "examples" / name).write_text(text, "utf-8")
for listing in (commands, functions):
    listing.PAGE.write_text(listing.page(), "utf-8")
for page in PAGES:
    for path, content in examples.stale(page).items():
        path.write_bytes(content)
        print("Wrote", path.relative_to(ROOT))
