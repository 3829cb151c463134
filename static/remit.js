// @ts-check
// Makes pages quicker to use. Every page is complete without it.
"use strict";

/**
 * Offers matches while someone types into a picker.
 * @param {HTMLInputElement} input
 */
function suggestFor(input) {
  let latest = 0;
  const refresh = async () => {
    const mine = ++latest;
    await new Promise((resolve) => setTimeout(resolve, 120));
    if (mine !== latest) return;
    const response = await fetch(
      `${input.dataset.suggestions}?q=${encodeURIComponent(input.value)}`,
    );
    if (!response.ok || response.redirected) return;
    /** @type {{value: string, label: string}[]} */
    const matches = await response.json();
    if (mine === latest)
      input.list?.replaceChildren(...matches.map(({ value, label }) => new Option(label, value)));
  };
  input.addEventListener("focus", refresh);
  input.addEventListener("input", refresh);
}

/**
 * Opens a cell's explanation beside the matrix, without losing one's place in it.
 * @param {HTMLElement} matrix
 * @param {HTMLElement} panel
 */
function explainInPlace(matrix, panel) {
  matrix.addEventListener("click", async (event) => {
    const cell = event.target instanceof Element ? event.target.closest("td a") : null;
    if (!(cell instanceof HTMLAnchorElement) || event.ctrlKey || event.metaKey || event.shiftKey)
      return;
    event.preventDefault();
    matrix.querySelector("[aria-current]")?.removeAttribute("aria-current");
    cell.setAttribute("aria-current", "true");
    const response = await fetch(cell.href.replace("/matrix?", "/explanation?"));
    const explanation = new DOMParser()
      .parseFromString(await response.text(), "text/html")
      .getElementById("explanation");
    if (!cell.hasAttribute("aria-current")) return;
    if (!explanation) return location.assign(cell.href);
    panel.replaceChildren(...explanation.childNodes);
    panel.scrollIntoView({ block: "nearest" });
    history.replaceState(null, "", cell.href);
  });
  matrix.addEventListener("keydown", (event) => {
    const from = event.target instanceof Element ? event.target.closest("td") : null;
    const row = from?.parentElement;
    if (!from || !row || event.altKey) return;
    /** @type {Record<string, Element | null | undefined>} */
    const neighbours = {
      ArrowLeft: from.previousElementSibling,
      ArrowRight: from.nextElementSibling,
      ArrowUp: row.previousElementSibling?.children[from.cellIndex],
      ArrowDown: row.nextElementSibling?.children[from.cellIndex],
    };
    const to = neighbours[event.key]?.closest("td")?.querySelector("a");
    if (!to) return;
    event.preventDefault();
    to.focus();
  });
}

/**
 * Proposes a short name from the name, until someone types their own.
 * @param {HTMLInputElement} slug
 */
function followName(slug) {
  const name = slug.form?.elements.namedItem("name");
  if (!(name instanceof HTMLInputElement)) return;
  const propose = () =>
    name.value
      .normalize("NFD")
      .replace(/\p{M}/gu, "")
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, "-")
      .replace(/^-|-$/g, "")
      .slice(0, 64);
  let proposed = propose();
  name.addEventListener("input", () => {
    if (slug.value === proposed || slug.value === "") slug.value = proposed = propose();
  });
}

/**
 * Opens the form for a comment under its line, without loading the page again.
 * @param {HTMLTemplateElement} template
 */
function commentInPlace(template) {
  const form = document.querySelector("form.line-comment") ?? template.content.firstElementChild;
  if (!(form instanceof HTMLFormElement)) return;
  const thread = document.createElement("div");
  thread.className = "code-thread";
  document.addEventListener("click", (event) => {
    const link = event.target instanceof Element ? event.target.closest("a[data-line]") : null;
    if (!(link instanceof HTMLAnchorElement)) return;
    event.preventDefault();
    const values = {
      _form: "line",
      _back: link.pathname + link.search,
      path: link.closest("section")?.dataset.path,
      line: link.dataset.line,
    };
    for (const [name, value] of Object.entries(values)) {
      const input = form.elements.namedItem(name);
      if (input instanceof HTMLInputElement) input.value = value ?? "";
    }
    const below = link.parentElement?.nextElementSibling;
    if (below?.matches(".code-thread")) {
      below.append(form);
    } else {
      link.parentElement?.after(thread);
      thread.append(form);
    }
    form.querySelector("textarea")?.focus();
  });
}

for (const input of document.querySelectorAll("input")) {
  if (input.dataset.suggestions) suggestFor(input);
  if (input.name === "slug" && input.type === "text") followName(input);
  if (input.dataset.tickAll) {
    input.hidden = false;
    input.addEventListener("change", () => {
      for (const box of input.form?.querySelectorAll("input") ?? []) {
        if (box.name === input.dataset.tickAll) box.checked = input.checked;
      }
    });
  }
}

for (const button of document.querySelectorAll("button")) {
  const source = document.getElementById(button.dataset.copy ?? "");
  if (source && navigator.clipboard) {
    button.hidden = false;
    button.addEventListener("click", async () => {
      const isField = source instanceof HTMLInputElement || source instanceof HTMLTextAreaElement;
      await navigator.clipboard.writeText(isField ? source.value : source.innerText);
      button.textContent = "Copied";
    });
  }
  if ("print" in button.dataset) {
    button.hidden = false;
    button.addEventListener("click", () => print());
  }
}

const matrix = document.querySelector("table.matrix");
const panel = document.getElementById("explanation");
if (matrix instanceof HTMLElement && panel) explainInPlace(matrix, panel);

const spareForm = document.getElementById("spare-comment-form");
if (spareForm instanceof HTMLTemplateElement) commentInPlace(spareForm);

// On a phone each menu is one row that scrolls sideways.
for (const current of document.querySelectorAll(".sidebar a[aria-current]")) {
  if (current instanceof HTMLElement)
    current.parentElement?.scrollTo({ left: current.offsetLeft - 120 });
}
