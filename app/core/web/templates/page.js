// Every page works without this. It adds a Print button, shows that a form is on its way, and
// keeps a page that reloads itself from doing so under someone's hands.
for (const button of document.querySelectorAll("[data-print]")) {
  button.hidden = false;
  button.onclick = () => print();
}
addEventListener("submit", (event) => {
  if (event.target.method === "post") event.submitter?.classList.add("busy");
});
addEventListener("pageshow", () => document.querySelector(".busy")?.classList.remove("busy"));
if (document.querySelector("[data-reload]")) {
  const timer = setInterval(() => {
    if (document.querySelector("details[open] form, :is(input, select, textarea):focus")) return;
    clearInterval(timer);
    location.reload();
  }, 2000);
}
