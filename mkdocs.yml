site_name: timeflux_emgorient
site_description: EMG gesture control for an armband worn any way round

theme:
  name: material
  font: false # So that the site asks no other host for anything.
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey}
  features: [navigation.sections, navigation.footer, content.code.copy]

extra_css: [site.css]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
  - toc: {permalink: true}

nav:
  - Start: index.md
  - Tutorials:
      - Your first model: tutorials/first-model.md
      - Simultaneous control: tutorials/simultaneous-control.md
      - A recorded LSL experiment: tutorials/lsl-experiment.md
      - From a study to a figure: tutorials/study-to-figure.md
      - Your own pipeline: tutorials/own-pipeline.md
      - Examples: examples.md
  - How to:
      - Connect a band: devices.md
      - Set up a Myo: myo.md
      - Run a study in the console: console.md
      - Report and share a study: sharing.md
      - Record training data: record.md
      - Record and reproduce a run: runs.md
      - Read your files: files.md
      - Calibrate: calibration.md
      - Get events and strength: control.md
      - Get axes, or predict a force: axes.md
      - Press keys, send OSC: actions.md
      - Learn a wearer: learning.md
      - Work with other programs: lab.md
      - Correct for your own pipeline: correct.md
      - Add a classifier or features: extending.md
      - Measure accuracy: evaluation.md
      - Export to C: export.md
  - Explanation:
      - Architecture: architecture.md
      - The default method: method.md
      - The published methods: published-methods.md
      - Accuracy: accuracy.md
      - Speed: speed.md
  - Reference:
      - Python: reference/api.md
      - Commands: reference/commands.md
      - Graphs: reference/graphs.md
      - Nodes: reference/nodes.md
      - Streams and markers: graphs.md
      - LSL faults: lsl-faults.md
      - File formats: file-formats.md
      - Glossary: glossary.md
      - Papers and data: sources.md
