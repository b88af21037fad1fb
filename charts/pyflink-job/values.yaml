# Copy this chart, and put your code in its files/ folder. A requirements.txt there is installed.

# The job's name. Default: the release's.
name: ''
labels: {}
annotations: {}

# Further files, by their paths. They replace those in files/, as with: --set-file 'files.main\.py=job.py'
files: {}

# A PyFlinkJob's spec. The files come before its python.files, and without a program it runs main.py.
spec: {}
