// The button that prints the pilots' sheets without the rest of the report.
byId("print-sheets")?.addEventListener("click", () => {
  document.querySelector("#pilots details").open = true;
  document.body.classList.add("sheets-only");
  window.addEventListener("afterprint", () => document.body.classList.remove("sheets-only"), { once: true });
  window.print();
});
