// A centred equation keeps room for its number on both sides. A phone has none to spare.
if (window.MathJax?.chtml && window.innerWidth < 600) {
  window.MathJax.chtml.displayAlign = "left";
}
