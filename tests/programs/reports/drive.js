// Appended to an HTML report of `reaching`: uses the page as a reader would, and logs what it shows.
// @ts-check
{
  /** @param {string} selector */
  const all = (selector) => /** @type {HTMLElement[]} */ ([...document.querySelectorAll(selector)]);
  /** @param {string} selector */
  const numbers = (selector) => all(`${selector} > .number`).map((number) => number.textContent);
  /** @param {number} number */
  const clickLine = (number) => all(".line")[number - 1].click();
  /** @param {string} text */
  const type = (text) => {
    const filter = /** @type {HTMLInputElement} */ (all("#filter")[0]);
    filter.value = text;
    filter.dispatchEvent(new Event("input"));
  };
  const log = [];

  type("HITS");
  log.push(`filtered=${all(".item").length}`);
  all(".item .head")[0].click();
  log.push(`own=${numbers(".line.site")}`, `remote=${numbers(".line.remote")}`);
  all(".note.remote")[0].click();
  log.push(`current=${numbers(".line.current")}`);
  type("");
  clickLine(19);
  log.push(`readers=${all(".item .where").map((where) => where.textContent?.split(":").pop())}`);
  type("no such words");
  log.push(`none=${all(".item").length}`);
  document.body.dataset.log = log.join(" ");
}
