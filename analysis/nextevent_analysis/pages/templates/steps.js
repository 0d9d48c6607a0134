// Shows one row of the table of steps at a time, beside the row before it.
const byId = (id) => document.getElementById(id);
const texts = (row) => Array.from(row.cells, (cell) => cell.textContent);
const [names, ...steps] = Array.from(byId("steps").rows, texts);
const position = byId("position");
const [NUMBER, CLOCK, EVENT] = [0, 1, 2];

function show(index) {
  position.value = index;
  index = position.valueAsNumber;
  const after = steps[index];
  const before = steps[index - 1] ?? [];
  byId("status").textContent = `Step ${after[NUMBER]}: ${after[EVENT]}, at ${after[CLOCK]}`;
  byId("previous").disabled = index === 0;
  byId("next").disabled = index === steps.length - 1;
  byId("changes").replaceChildren();
  names.forEach((name, column) => {
    if (column === NUMBER || column === EVENT) return;
    const row = byId("changes").insertRow();
    row.appendChild(document.createElement("th")).textContent = name;
    row.insertCell().textContent = before[column] ?? "";
    row.insertCell().textContent = after[column];
    row.classList.toggle("marked", index > 0 && before[column] !== after[column]);
  });
}

position.max = steps.length - 1;
position.addEventListener("input", () => show(position.valueAsNumber));
byId("previous").addEventListener("click", () => show(position.valueAsNumber - 1));
byId("next").addEventListener("click", () => show(position.valueAsNumber + 1));
byId("stepper").hidden = false;
show(0);
