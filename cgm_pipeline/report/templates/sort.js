const inOrder = new Intl.Collator("en", { numeric: true }).compare;

function compareCells(a, b, direction) {
  if (!("value" in a.dataset)) return direction * inOrder(a.textContent, b.textContent);
  const [x, y] = [Number(a.dataset.value), Number(b.dataset.value)];
  return isNaN(x) - isNaN(y) || direction * (x - y); // empty cells go last either way
}

for (const header of document.querySelectorAll(".sortable thead th")) {
  header.addEventListener("click", () => {
    const ascending = header.getAttribute("aria-sort") !== "ascending";
    for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", ascending ? "ascending" : "descending");
    const body = header.closest("table").tBodies[0];
    const cell = (row) => row.cells[header.cellIndex];
    body.append(...[...body.rows].sort((a, b) => compareCells(cell(a), cell(b), ascending ? 1 : -1)));
  });
}
