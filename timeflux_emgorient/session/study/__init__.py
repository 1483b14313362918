"""The guided path of ``emgorient console``: wearers, recording, test, target task and use."""
